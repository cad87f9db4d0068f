import type { Level } from '../core/advice.ts'
import { scrub } from '../redaction/scrub.ts'
import { addKeys, lineFields } from './fields.ts'
import { defaultLogger, sinkFor } from './powertools.ts'
import { currentLogState } from './state.ts'

type Write = (message: string, fields?: object) => void

function writer(level: Level): Write {
  return (message, given = {}) => {
    try {
      const state = currentLogState()
      const fields = given instanceof Error ? { error: given } : given
      const text = typeof message === 'string' ? message : String(JSON.stringify(scrub(message)))
      if (state?.write) state.write(level, text, fields)
      else sinkFor(defaultLogger())(state?.keys, level, scrub(text) as string, lineFields(fields))
    } catch (error) {
      // Not through Powertools, because the failure may be that its settings are invalid.
      console.error(JSON.stringify({ level: 'ERROR', message: 'A line could not be logged', error: scrub(error) }))
    }
  }
}

/**
 * Logs from handler code, through the logger of `logging`. Lines carry the invocation's id and keys, are redacted and
 * capped, and never throw. Keys from `appendKeys` last until the invocation ends.
 * @example logger.info('Order placed', { orderId })
 */
export const logger: Record<Level, Write> & { appendKeys(keys: Record<string, unknown>): void } = {
  debug: /* @__PURE__ */ writer('debug'),
  info: /* @__PURE__ */ writer('info'),
  warn: /* @__PURE__ */ writer('warn'),
  error: /* @__PURE__ */ writer('error'),
  appendKeys: addKeys,
}
