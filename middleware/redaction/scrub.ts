import { EventEmitter } from 'node:events'
import { withoutKnownValues } from './known-values.ts'
import { scrubText } from './scrub-text.ts'
import { HIDDEN, hides, isSecret, PAIR_NAME, PAIR_VALUE } from './secret-names.ts'
import { withoutSqlValues } from './sql-errors.ts'

const MAX_TEXT = 2048
const MAX_STACK = 4096
const MAX_ENTRIES = 50
const MAX_DEPTH = 12
const MAX_CHARACTERS = 16_384

/** Shortens text, saying how much was cut. */
export function clip(text: string, max: number): string {
  return text.length <= max ? text : `${text.slice(0, max).toWellFormed()}… (${text.length - max} more)`
}

/**
 * Truncates a string, and then redacts the part that is kept. If the cut falls before a URL's path, the `@` that marks
 * a password may have been cut off, so the rest of that URL is dropped. Truncated base64 is dropped too, because it may
 * contain such a URL.
 */
function copyText(given: string, max: number, { redact }: Walk): string {
  // Hide known secret values before truncating, because a truncated value would no longer match.
  const text = given.length > max ? withoutKnownValues(given) : given
  if (text.length <= max) return scrubText(text, redact)
  const kept = text
    .slice(0, max)
    .replace(/(\/\\*\/|%2F%2F)(?:[^\s/"]*|[^\s/:"]*:\D[^\s"]*)$/i, '$1')
    .replace(/(?<![\w+/%\\-])[\w+/%\\-]{12,}$/, (run) => (/[a-z][A-Z]/.test(run) ? '' : run))
  return `${scrubText(kept.toWellFormed(), redact)}… (${text.length - kept.length} more)`
}

/** The state of one `scrub` call. */
interface Walk {
  charactersLeft: number
  parents: object[]
  redact: ReadonlySet<string> | undefined
}

/**
 * Copies any value into plain JSON of limited size, without secrets or binary data, so that it is safe to log. Never
 * throws.
 * @param redact further keys to hide, in lower case
 */
export function scrub(value: unknown, redact?: ReadonlySet<string>): unknown {
  return copy(value, { charactersLeft: MAX_CHARACTERS, parents: [], redact })
}

function copy(value: unknown, walk: Walk, maxText = MAX_TEXT): unknown {
  walk.charactersLeft -= 4
  if (typeof value === 'string') {
    const text = copyText(value, maxText, walk)
    walk.charactersLeft -= text.length
    return text
  }
  if (typeof value === 'bigint' || typeof value === 'symbol') return copy(value.toString(), walk)
  if (typeof value === 'function') return '[function]'
  if (typeof value !== 'object' || value === null) return value
  if (walk.parents.includes(value)) return '[circular]'
  if (walk.parents.length >= MAX_DEPTH) return '[too deep]'
  walk.parents.push(value)
  try {
    return copyObject(value, walk)
  } catch {
    return '[unreadable]'
  } finally {
    walk.parents.pop()
  }
}

function copyObject(value: object, walk: Walk): unknown {
  if (Array.isArray(value)) return copyList(value, value.length, walk)
  if (Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value)) return copyFields(value, {}, walk)
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return `[binary, ${value.byteLength} bytes]`
  if (value instanceof Set) return copyList(value, value.size, walk)
  // Compare the tag rather than use `instanceof`: accessing `Headers` or `FormData` makes Node load all of `fetch`.
  if (value instanceof Map || /^(Headers|URLSearchParams|FormData)$/.test(Reflect.get(value, Symbol.toStringTag))) {
    return copyFields(Object.fromEntries(value as Map<string, unknown>), {}, walk)
  }
  if (value instanceof String) return copy(String(value), walk)
  // Streams, sockets, requests and agents contain raw traffic, and nothing that helps to explain a failure.
  if (value instanceof EventEmitter && ('pipe' in value || 'addRequest' in value)) return `[${value.constructor.name}]`
  if (value instanceof Error) return copyError(withoutSqlValues(value), walk)
  if ('toJSON' in value && typeof value.toJSON === 'function') return copy(value.toJSON(), walk)
  return copyFields(value, {}, walk)
}

function copyError(value: Error, walk: Walk): unknown {
  const error: Record<string, unknown> = {
    name: copy(value.name, walk),
    message: copy(value.message, walk),
    stack: copy(value.stack, walk, MAX_STACK),
  }
  if (value.cause !== undefined) error.cause = copy(value.cause, walk)
  if (value instanceof AggregateError) error.errors = copy(value.errors, walk)
  return copyFields(value, error, walk)
}

/**
 * Whether a value is a secret name, as a string or a DynamoDB attribute. A sentence that contains such a name is not.
 */
function isSecretName(value: unknown, { redact }: Walk): boolean {
  const name = (value as { S?: unknown } | undefined)?.S ?? value
  return typeof name === 'string' && /^[^\s=]{1,256}( \w+)?$/.test(name) && hides(name, redact)
}

function copyList(items: Iterable<unknown>, size: number, walk: Walk): unknown[] {
  const list: unknown[] = []
  let previous: unknown
  for (const item of items) {
    if (list.length >= MAX_ENTRIES || walk.charactersLeft <= 0) return [...list, `… (${size - list.length} more)`]
    // Names and values alternate in raw headers, in `[name, value]` entries and in command-line arguments.
    const followsSecretName =
      (list.length % 2 === 1 || /^--/.test(typeof previous === 'string' ? previous : '')) &&
      isSecretName(previous, walk)
    list.push(followsSecretName ? HIDDEN : copy(item, walk))
    previous = item
  }
  return list
}

/** A cache of keys that are known not to be secret, because the same few keys occur in every request. */
const harmlessKeys = /* @__PURE__ */ new Set<string>()

function isHarmlessKey(key: string): boolean {
  if (harmlessKeys.has(key)) return true
  if (!/^[\w-]{1,64}$/.test(key) || isSecret(key) || PAIR_VALUE.test(key) || scrubText(key) !== key) return false
  if (harmlessKeys.size >= 1000) harmlessKeys.clear()
  harmlessKeys.add(key)
  return true
}

function copyFields(source: object, target: Record<string, unknown>, walk: Walk): Record<string, unknown> {
  const fields = source as Record<string, unknown>
  const keys = Object.keys(source)
  let done = 0
  for (const key of keys) {
    if (done >= MAX_ENTRIES || walk.charactersLeft <= 0) {
      target['…'] = `${keys.length - done} more`
      break
    }
    done++
    if (key === '__proto__' || Object.hasOwn(target, key)) continue
    const harmless = isHarmlessKey(key) && !walk.redact?.has(key.toLowerCase())
    const name = harmless ? key : copyText(key, 128, walk)
    walk.charactersLeft -= name.length
    try {
      const hidden =
        !harmless &&
        (hides(key, walk.redact) ||
          (PAIR_VALUE.test(key) && keys.some((other) => PAIR_NAME.test(other) && isSecretName(fields[other], walk))))
      target[name] = hidden ? HIDDEN : copy(fields[key], walk)
    } catch {
      target[name] = '[unreadable]'
    }
  }
  return target
}
