import { relay } from 'middy-aspects'
import { store } from './orders/table.ts'

// Runs every minute, and sends the events that were committed but not sent, as after a crash.
export const handler = relay({ store })
