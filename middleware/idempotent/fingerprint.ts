import type { RequestBody } from '../events/http/body.ts'
import type { HttpRequest } from '../events/http/request.ts'
import { fromJson, hasLongDigits } from '../events/json.ts'
import { canonicalJson, digest } from '../stores/digest.ts'

export const fingerprintOf = (payload: unknown): string => digest(canonicalJson(payload))

/** The body as storage format 1 compares it: a JSON body by its parsed value, and any other body by its bytes. */
function basicForm(body: RequestBody): unknown[] {
  const json = body.jsonIfAny()
  try {
    if (json) return [body.mediaType, canonicalJson(json.value)]
  } catch {
    // The JSON is nested too deeply to traverse, so compare its bytes.
  }
  return [digest(body.bytes())]
}

/** For a body that `basicForm` gets wrong: it tells equal forms and uploads apart, and confuses ids of 16 digits or more. */
function normalizedForm({ body, headers }: HttpRequest): unknown[] | undefined {
  if (body.mediaType.startsWith('multipart/')) {
    // Ignore the multipart boundary, because a client picks a new one for each request.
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
  // curl sends any file with the form content type, so parse the body as a form only if it looks like one.
  if (text && !body.mayBeJson && /^[^\s=]+=[\x21-\x7e]*$/.test(text)) {
    const form = new URLSearchParams(text)
    form.sort()
    if (!String(form).includes('%EF%BF%BD')) return [String(form)]
  }
  // Compare the decompressed bytes, because a gzip header contains a timestamp.
  return headers['content-encoding'] ? [digest(body.content())] : undefined
}

/**
 * Hashes of the request's path, query and body. `Attempt` uses them to detect a key that is reused for another request.
 */
export function requestFingerprints(request: HttpRequest): string[] {
  const { path, query, body } = request
  const basic = fingerprintOf([path, query, ...basicForm(body)])
  const normalized = normalizedForm(request)
  return normalized ? [fingerprintOf([path, query, body.mediaType, normalized]), basic] : [basic]
}
