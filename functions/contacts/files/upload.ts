import { BadRequestError, ContentTooLargeError, type HttpEvent, requestOf } from '../../../middleware/index.ts'
import type { DecodeOptions } from './decode.ts'

/** For a file once it is inflated. For a job, this is the limit of the body as it is sent. */
const MAX_FILE_BYTES = 4 * 1024 * 1024

/** For the file of a job once it is inflated. */
export const MAX_JOB_FILE_BYTES = 32 * 1024 * 1024

export const SEND_AS_JOB = 'Send it with Prefer: respond-async, compressed if need be, or use npm run import.'
export const SPLIT_IT = 'Split it, or use npm run import, which does.'

async function fileOfForm(body: Uint8Array, contentType: string): Promise<Uint8Array> {
  let files: File[]
  try {
    const form = await new Response(body, { headers: { 'content-type': contentType } }).formData()
    files = [...form.values()].filter((value) => typeof value !== 'string')
  } catch (cause) {
    throw new BadRequestError('The body is not the multipart form that its content type says.', { cause })
  }
  const [file] = files
  if (!file || files.length > 1) throw new BadRequestError(`The form must hold one file, not ${files.length}.`)
  return new Uint8Array(await file.arrayBuffer())
}

/**
 * The uploaded file, sent as the body or in a multipart form. The content type is not trusted, because clients often
 * get it wrong.
 */
export async function uploadOf(event: HttpEvent, forJob: boolean): Promise<DecodeOptions & { file: Uint8Array }> {
  const { bytes, content, mediaType, headers } = requestOf(event)
  const contentType = headers['content-type'] ?? ''
  const isForm = mediaType === 'multipart/form-data'
  if (forJob && bytes().length > MAX_FILE_BYTES)
    throw new ContentTooLargeError('The body is larger than 4 MB. Compress it with gzip, or use npm run import.')
  const body = content(forJob ? MAX_JOB_FILE_BYTES : undefined)
  const file = isForm ? await fileOfForm(body, contentType) : body
  if (!forJob && file.length > MAX_FILE_BYTES)
    throw new ContentTooLargeError(`The file is larger than 4 MB. ${SEND_AS_JOB}`)
  // For a multipart form, Content-Length is not the length of the file.
  const sentLength = (!isForm && Number(headers['content-length'])) || undefined
  if (!event.isBase64Encoded) return { file, passedAsText: true, sentLength }
  // Clients add `charset=utf-8` without looking at the file, so only a different charset is trusted.
  const charset = isForm ? undefined : /charset="?([\w-]+)/i.exec(contentType)?.[1]
  return { file, encoding: /^(utf-?8|(us-)?ascii|binary)$/i.test(charset ?? '') ? undefined : charset }
}
