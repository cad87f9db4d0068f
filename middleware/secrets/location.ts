/** The environment variable in which the construct tells a function the ARN or name of a secret. */
export function locationVariable(name: string): string {
  return `${name}_SECRET_ID`
}
