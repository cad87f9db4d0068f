import { dynamoStore, relay } from '../../../middleware/index.ts'

export const handler = relay({ store: dynamoStore() })
