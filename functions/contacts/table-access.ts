// The table access that each kind of work needs. A handler lists its own, and its IAM policy allows no more.
// Import this file as `may`. The entries are separate exports, so that a bundle holds only those that it uses.
import type { TableAccess } from '../../middleware/index.ts'

export const get: TableAccess = { actions: ['GetItem'], keys: ['contact#*'] }
export const list: TableAccess = { actions: ['Query'], keys: ['listing'] }
export const lookUpEmail: TableAccess = { actions: ['Query'], keys: ['email#*'] }
export const checkKnown: TableAccess = { actions: ['BatchGetItem'], keys: ['email#*', 'name#*', 'contact#*'] }
export const put: TableAccess = { actions: ['PutItem'], keys: ['contact#*', 'email#*', 'name#*', 'listing'] }
export const unlink: TableAccess = { actions: ['DeleteItem'], keys: ['email#*', 'name#*', 'listing'] }
export const remove: TableAccess = { actions: ['DeleteItem'], keys: ['contact#*'] }
export const readHistory: TableAccess = { actions: ['Query'], keys: ['audit#contact#*'] }
export const eraseHistory: TableAccess = { actions: ['DeleteItem'], keys: ['audit#contact#*'] }
export const checkAbsent: TableAccess = { actions: ['ConditionCheckItem'], keys: ['contact#*'] }
export const storeUpload: TableAccess = { actions: ['PutItem', 'DeleteItem'], keys: ['import#*'] }
export const readUpload: TableAccess = { actions: ['GetItem'], keys: ['import#*'] }
export const probe: TableAccess = { actions: ['GetItem'], keys: ['health'] }
