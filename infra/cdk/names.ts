import { createHash } from 'node:crypto'

/** A handler's name as it appears in construct ids: `list-orders` and `GET /list/orders` give `…ListOrders`. */
export function idOf({ name }: { name?: string }): string {
  return (name ?? '')
    .replace(/(?:^|[^A-Za-z0-9]+)(.?)/g, (_, letter: string) => letter.toUpperCase())
    .replace(/[^A-Za-z0-9]/g, '')
}

/** `GET /orders` as its two parts. `$default` has no path. */
export function splitRoute(route: string): { method: string; path: string } {
  const [method = '', path = ''] = route.split(' ')
  return { method, path }
}

/** The route without its parameter names, for comparing routes that differ only in those names. */
export function shapeOf(route: string): string {
  return route.replace(/\{\w+/g, '{')
}

/** A construct id that is the same for two routes exactly if API Gateway considers them the same route. */
export function routeIdOf(route: string): string {
  const shape = shapeOf(route)
  // The hash tells `/a-b` from `/a/b`.
  return idOf({ name: shape.toLowerCase() }) + createHash('sha256').update(shape).digest('hex').slice(0, 6)
}

/** The HEAD route for a GET route. Undefined if a route in `all` already serves it. */
export function headOf(route: string, all: readonly string[]): string | undefined {
  const head = route.replace(/^GET /, 'HEAD ')
  return all.some((other) => shapeOf(other) === shapeOf(head)) ? undefined : head
}
