/** What a guarded connection asks of its transaction. */
export interface Guardian {
  /** Throws if the transaction has ended. */
  checkOpen(): void
  /** Runs one of the application's statements. */
  run<T>(text: string, send: () => PromiseLike<T>): Promise<T>
}

type Method = (...args: unknown[]) => unknown

const TRANSACTION_CONTROL =
  /^\s*(begin(?!\s+not\s+atomic)|start\s+transaction|commit|end|abort|rollback(?!\s+(\w+\s+)?to\b))\b/i
const CONTROL_METHODS = ['beginTransaction', 'commit', 'rollback', 'changeUser', 'reset']
/** The store gives the connection back itself. Kysely, for one, calls `release` after each query. */
const IGNORED_METHODS: (string | symbol)[] = ['release', 'end', 'destroy', Symbol.asyncDispose]

function refuseControl(): never {
  throw new Error(
    'transactional() begins and ends this transaction, so BEGIN, COMMIT and ROLLBACK are refused. Throw an error to ' +
      'roll back, or use a SAVEPOINT to undo a part.',
  )
}

function statementMethod(send: Method, guardian: Guardian, preparedText?: string): Method {
  return (...args) => {
    const [first] = args
    const text =
      preparedText ?? String(typeof first === 'string' ? first : (Object(first).text ?? Object(first).sql ?? ''))
    // pg returns a cursor or a stream as it was given, and not a promise.
    if (typeof Object(first).submit === 'function') {
      guardian.checkOpen()
      return send(...args)
    }
    const callback = typeof args.at(-1) === 'function' ? (args.pop() as Method) : undefined
    const result = guardian.run(text, () =>
      TRANSACTION_CONTROL.test(text) ? refuseControl() : (send(...args) as Promise<unknown>),
    )
    if (!callback) return result
    result.then((value) => callback(null, value), callback)
    return undefined
  }
}

/**
 * The connection as the application gets it. It refuses calls once the transaction has ended: a handler that has timed
 * out keeps running, and its next statement would otherwise commit by itself, or join another request's transaction.
 * @param statementMethods empty for an ORM's transaction object, whose methods are only refused after the end
 * @param preparedText the statement, if `connection` is one that mysql2 has prepared
 */
export function guard<T>(
  connection: T,
  statementMethods: readonly string[],
  guardian: Guardian,
  preparedText?: string,
): T {
  const isDriver = statementMethods.length > 0
  if (Object(connection) !== connection) return connection
  return new Proxy(connection as object, {
    get(target, name) {
      const value = Reflect.get(target, name)
      if (typeof value !== 'function' || name === 'constructor') return value
      const call: Method = (...args) => Reflect.apply(value, target, args)
      if (statementMethods.includes(name as string)) return statementMethod(call, guardian, preparedText)
      if (isDriver && IGNORED_METHODS.includes(name)) return () => {}
      if (isDriver && CONTROL_METHODS.includes(name as string)) return refuseControl
      return (...args: unknown[]) => {
        guardian.checkOpen()
        const result = call(...args)
        if (!isDriver || name !== 'prepare') return result
        const text = String(Object(args[0]).sql ?? args[0])
        return (result as Promise<unknown>).then((prepared) => guard(prepared, statementMethods, guardian, text))
      }
    },
    // postgres.js's transaction is a function.
    apply(target, self, args) {
      guardian.checkOpen()
      return Reflect.apply(target as Method, self, args)
    },
  }) as T
}
