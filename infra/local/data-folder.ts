import { randomBytes } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { embeddedEngine } from '../../middleware/testing/database/embedded.ts'
import type { Engine } from '../../middleware/testing/database/engine.ts'
import { Broker } from './queues/broker.ts'
import { MessageStore } from './queues/message-store.ts'

function unusable(folder: string, error: unknown): Error {
  const { code, message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException
  const cause = code === 'LEVEL_LOCKED' ? 'another server is using it' : message.split('\n')[0]
  return new Error(`The data folder ${folder} cannot be used: ${cause}. Set DATA_DIR to use another.`, { cause: error })
}

/** The key that signs local tokens. It is kept, so that a token outlives a restart. */
export function tokenKeyIn(folder: string): Uint8Array {
  const file = join(folder, 'token.key')
  try {
    if (mkdirSync(folder, { recursive: true })) writeFileSync(join(folder, '.gitignore'), '*\n')
    if (!existsSync(file) || readFileSync(file).length < 32) writeFileSync(file, randomBytes(32), { mode: 0o600 })
    return readFileSync(file)
  } catch (error) {
    throw unusable(folder, error)
  }
}

export async function engineIn(folder: string): Promise<Engine> {
  try {
    return await embeddedEngine(join(folder, 'table'))
  } catch (error) {
    throw unusable(folder, error)
  }
}

/** The queues, with the messages that an earlier run left in them. */
export function brokerIn(folder: string, onDamaged: (file: string) => void): Broker {
  try {
    const store = new MessageStore(join(folder, 'queues'))
    return new Broker(store, store.load(onDamaged))
  } catch (error) {
    throw unusable(folder, error)
  }
}
