import type { RequestBody } from '../events/http/body.ts'
import type { HttpRequest } from '../events/http/request.ts'
import { fromJson, hasLongDigits } from '../events/json.ts'
import { canonicalJson, digest } from '../stores/digest.ts'

export const fingerprintOf = (payload: unknown): string => digest(canonicalJson(payload))

/** The body as format 1 compares it: JSON by its value, with numbers as they parse, and all else by its bytes. */
function basicForm(body: RequestBody): unknown[] {
  const json = body.jsonIfAny()
  try {
    if (json) return [body.mediaType, canonicalJson(json.value)]
  } catch {
    // Nested too deeply to walk.
  }
  return [digest(body.bytes())]
}

/** For a body that `basicForm` gets wrong: it tells equal forms and uploads apart, and confuses ids of 16 digits or more. */
function normalizedForm({ body, headers }: HttpRequest): unknown[] | undefined {
  if (body.mediaType.startsWith('multipart/')) {
    // A client picks a new boundary for each request.
    const boundary = /;\s*boundary="?([^";]+)/i.exec(headers['content-type'] ?? '')?.[1]?.trim()
    return boundary ? body.content().toString('latin1').split(`--${boundary}`).map(digest) : undefined
  }
  const text = body.mayBeJson || body.mediaType === 'application/x-www-form-urlencoded' ? body.text() : undefined
  if (text && body.jsonIfAny()) {
    try {
      return hasLongDigits(text) ? [canonicalJson(fromJson(text))] : undefined
    } catch {
      return undefined
    }
  }
  // curl calls any file a form, so it counts as one only if it looks like one.
  if (text && !body.mayBeJson && /^[^\s=]+=[\x21-\x7e]*$/.test(text)) {
    const form = new URLSearchParams(text)
    form.sort()
    if (!String(form).includes('%EF%BF%BD')) return [String(form)]
  }
  // A compressor stamps the time on what it writes.
  return headers['content-encoding'] ? [digest(body.content())] : undefined
}

/** What must be equal for two requests to be the same, as `Attempt` takes it. */
export function requestFingerprints(request: HttpRequest): string[] {
  const { path, query, body } = request
  const basic = fingerprintOf([path, query, ...basicForm(body)])
  const normalized = normalizedForm(request)
  return normalized ? [fingerprintOf([path, query, body.mediaType, normalized]), basic] : [basic]
}
