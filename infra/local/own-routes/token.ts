import * as z from 'zod/v4'
import type { Deployment } from '../gateway/deployment.ts'
import { type Answer, json } from '../gateway/payload.ts'

const words = z.union([z.string().transform((text) => text.split(' ').filter(Boolean)), z.array(z.string())])

const tokenRequest = z.strictObject({
  sub: z.string().min(1).default('local-admin'),
  scope: words.optional(),
  roles: words.optional(),
  claims: z.record(z.string(), z.unknown()).optional(),
})

/**
 * Issues a local token. If the request names no scope and no roles, the token is an admin's, with every scope and role
 * that any route uses.
 */
export async function issueToken(body: Buffer, { stack, tokens }: Deployment): Promise<Answer> {
  let wanted: unknown
  try {
    wanted = JSON.parse(body.toString() || '{}')
  } catch {
    return json(400, { message: 'The body is not valid JSON.' })
  }
  const { data, error } = tokenRequest.safeParse(wanted)
  if (error) return json(400, { message: z.prettifyError(error) })

  const rules = stack.functions.map(({ metadata }) => metadata)
  const everything = {
    scope: [...new Set([...rules, ...stack.routes.map(({ jwt }) => jwt)].flatMap((rule) => rule?.scopes ?? []))],
    roles: [...new Set(['admin', ...rules.flatMap((rule) => rule.roles)])],
  }
  const { scope, roles } = data.scope || data.roles ? data : everything
  const { issuer = 'local', audience = ['local'] } = stack.routes.find(({ jwt }) => jwt)?.jwt ?? {}
  const rolesClaim = stack.functions[0]?.environment.ROLES_CLAIM ?? 'cognito:groups'
  const claims = { iss: issuer, aud: audience[0], sub: data.sub, scope: scope?.join(' '), [rolesClaim]: roles }
  return json(200, await tokens.issue({ ...claims, ...data.claims }))
}
