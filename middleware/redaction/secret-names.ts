/** A name is secret if it contains one of these words. */
const ANYWHERE =
  /pass(word|wd|phrase|code)|secret(?!ar|smanager)|token|authorization|cookie|credential|signature|(api|access|private)[-_ ]?key|sess(ion[-_ ]?)?id|card[-_ ]?number|rejectedvalue|identitysource|privatechallenge|securestring|requestbytes/

/** These words count only at the end of a name, because they also occur in names such as `author` and `compass`. */
const AT_THE_END =
  /(pwd|jwt|cvv|cvc|bearer|authentication|samlresponse|(^|[^a-z]|basic|proxy)(auth|t?otp|ssn|sig)|(^|[.[/]|(db|smtp|user|admin|card|new|old)[-_]?)(pass|pin|pw)|(auth|signing|encryption|master|account|session|subscription)[-_ ]?key|(auth|otp|mfa|reset|recovery|security|verification|confirmation)[-_ ]?codes?|(challenge|security)[-_ ]?answer|auth[-_]?header|code[-_]?verifier|client[-_]?assertion)]?$/

/**
 * A quick first test: every secret name contains one of these fragments. Most names contain none, which avoids
 * compiling the two large patterns above during a cold start.
 */
const HINT = /ass|sec|tok|aut|kie|cred|sig|key|sess|card|val|tys|priv|byt|pw|jwt|cv|bear|saml|otp|ssn|pin|code|answ/

/** The fields of a pair such as `{ Name: 'password', Value: '…' }`. */
export const PAIR_NAME = /(name|key|type|field|header)$/i
export const PAIR_VALUE = /values?$/i

export const HIDDEN = '[redacted]'

/** Whether a key names a credential or a cookie. */
export function isSecret(key: string): boolean {
  const lower = key.toLowerCase()
  return HINT.test(lower) && (ANYWHERE.test(lower) || AT_THE_END.test(lower))
}

/** Whether a name is secret or is listed in `redact`. For a path such as `user[iban]`, the last segment counts too. */
export function hides(name: string, redact: ReadonlySet<string> | undefined): boolean {
  if (isSecret(name)) return true
  if (!redact) return false
  const lower = name.toLowerCase()
  return redact.has(lower) || redact.has(lower.split(/[.[\]]/).findLast(Boolean) ?? '')
}
