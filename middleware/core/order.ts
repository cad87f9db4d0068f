import type { Description } from './description.ts'

function checkConflicts(one: Description, other: Description): void {
  for (const what in one.conflicts) {
    if (other.provides?.includes(what)) {
      throw new Error(`${one.name} cannot be used with ${other.name}: ${one.conflicts[what]}`)
    }
  }
}

/** Throws if `next` must come before one of the `earlier` middlewares, or conflicts with one of them. */
export function checkOrder(earlier: readonly Description[], next: Description): void {
  for (const other of earlier) {
    if (next.precedes?.some((what) => other.provides?.includes(what))) {
      throw new Error(
        `Unsafe order: ${other.name} is ahead of ${next.name}, so it would act before ${next.name} has had its say. ` +
          `Move .use(${next.name}(…)) above .use(${other.name}(…)).`,
      )
    }
    checkConflicts(next, other)
    checkConflicts(other, next)
  }
}

/** Throws if one of the middlewares needs what none of them provides. */
export function checkNeeds(all: readonly Description[]): void {
  for (const { name, needs } of all) {
    const missing = needs?.find((what) => !all.some(({ provides }) => provides?.includes(what)))
    if (missing) throw new Error(`${name} needs a middleware on the chain that provides "${missing}".`)
  }
}
