// Settings that all routes share. This file does not import the store, so that routes without table access do not load
// it.
import { logging, type Middleware } from '../../middleware/index.ts'

/** Logs are kept longer and read more widely than contacts are, so they get field names and ids, but no values. */
export const logNoValues: Middleware = logging({ values: false })

/** Anyone can call an open route, so each gets only a small share of the API's capacity. */
export const OPEN_THROTTLE = { rateLimit: 10, burstLimit: 30 }

/**
 * The fallback route needs a higher limit, because it answers the CORS preflight that a browser sends before each call.
 */
export const FALLBACK_THROTTLE = { rateLimit: 50, burstLimit: 100 }
