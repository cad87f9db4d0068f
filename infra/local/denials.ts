/**
 * Prints each IAM denial once. A function usually logs the error itself, so the server waits until the invocation has
 * ended. It then prints the denials that the function did not log, such as those that a handler caught.
 */
export class Denials {
  readonly #print: (message: string) => void
  /** The denials of running invocations, by function name. */
  readonly #unlogged = new Map<string, Set<string>>()

  constructor(print: (message: string) => void) {
    this.#print = print
  }

  add(functionName: string, message: string): void {
    this.#unlogged.set(functionName, (this.#unlogged.get(functionName) ?? new Set()).add(message))
  }

  noteLine(functionName: string, line: string): void {
    const messages = this.#unlogged.get(functionName)
    for (const message of messages ?? [])
      if (line.includes(message) || line.includes(JSON.stringify(message).slice(1, -1))) messages?.delete(message)
  }

  flush(functionName: string): void {
    for (const message of this.#unlogged.get(functionName) ?? []) this.#print(message)
    this.#unlogged.delete(functionName)
  }
}
