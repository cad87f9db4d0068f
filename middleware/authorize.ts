import { type Awaitable, andThen } from './core/awaitable.ts'
import type { Call } from './core/call.ts'
import { defineMiddleware, type Middleware } from './core/define.ts'
import { ForbiddenError, UnauthorizedError } from './errors/classes.ts'
import type { HttpEvent } from './events/http/event.ts'
import { type Caller, callerFrom } from './events/http/identity.ts'

export interface AuthorizeOptions<TEvent = HttpEvent> {
  /** The caller needs any one of these scopes or of `roles`. If both are left out, every verified caller is allowed. */
  scopes?: readonly string[]
  roles?: readonly string[]
  /** The claim that lists the caller's roles. Default `cognito:groups`. */
  rolesClaim?: string
  /**
   * A further check, run after the check of scopes and roles has passed. It must return `true` to allow the request.
   */
  permission?: (caller: Caller, resource: string) => Awaitable<boolean>
  /** The second argument of `permission`. Default: the operation's name. */
  resource?: string | ((event: TEvent) => string)
}

/**
 * Checks the caller's scopes, roles or permission, and sets `event.caller`. Answers 401 if neither the gateway nor
 * `authenticate` has verified a caller, and 403 if the caller lacks the permission.
 * @example authorize({ scopes: ['orders/read'], roles: ['admin'] })
 */
export function authorize<TEvent = HttpEvent>(
  options: AuthorizeOptions<TEvent> = {},
): Middleware<{ caller: Caller }, unknown, TEvent> {
  const { scopes, roles, rolesClaim, permission, resource, ...unknown } = options
  // Reject these configuration mistakes, because each would otherwise allow every verified caller.
  const [misspelt] = Object.keys(unknown)
  if (misspelt) throw new TypeError(`authorize has no option "${misspelt}".`)
  if ([scopes, roles].some((list) => list !== undefined && !Array.isArray(list))) {
    throw new TypeError('authorize: scopes and roles are arrays.')
  }
  const access = { scopes: scopes ?? [], roles: roles ?? [] }
  const needed = [...access.scopes.map((scope) => `scope ${scope}`), ...access.roles.map((role) => `role ${role}`)]
  if (('scopes' in options || 'roles' in options) && needed.length === 0) {
    throw new TypeError('authorize: list a scope or a role, or leave both out to admit every verified caller.')
  }

  const description = { name: 'authorize', httpOnly: true, statuses: [401, 403], access, precedes: ['reuse'] }
  return defineMiddleware(description, (call: Call<TEvent>) => {
    const caller = rolesClaim ? callerFrom(call.caller?.claims, call.request, rolesClaim) : call.caller
    if (!caller) throw new UnauthorizedError('This request needs a valid token.')
    call.caller = caller
    call.notes.caller = caller.id.slice(0, 256)
    const hasScopeOrRole =
      access.scopes.some((scope) => caller.scopes.includes(scope)) ||
      access.roles.some((role) => caller.roles.includes(role))
    if (needed.length > 0 && !hasScopeOrRole)
      throw new ForbiddenError(`This request needs one of: ${needed.join(', ')}.`)
    const advice = { add: { caller } }
    if (!permission) return advice
    // Add the caller to the event now, because a `resource` function may read it.
    const event = Object.assign(call.event as object, advice.add) as TEvent
    return andThen(
      permission(caller, typeof resource === 'function' ? resource(event) : (resource ?? call.operation)),
      (allowed) => {
        if (allowed !== true) throw new ForbiddenError('You do not have permission for this resource.')
        return advice
      },
    )
  })
}
