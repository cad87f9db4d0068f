export function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** Percent-encodes a decoded path for use in a URL. */
export function encodePath(path: string): string {
  return encodeURI(path.toWellFormed()).replace(/[?#]/g, encodeURIComponent)
}

/** The names of a route's parameters, in order. */
export function parametersOf(route: string): string[] {
  return route.match(/(?<=\{)\w+/g) ?? []
}

/**
 * Matches `path` against a template such as `/orders/{id}`. Returns the parameters' values, not decoded, or undefined
 * if the path does not match.
 */
export function matchPath(template: string, path: string): Record<string, string> | undefined {
  const given = path.split('/')
  const wanted = template.split('/')
  const parameters: Record<string, string> = {}
  for (const [index, segment] of wanted.entries()) {
    const value = given[index]
    if (!segment.startsWith('{')) {
      if (value !== segment) return undefined
    } else if (!value) return undefined
    else if (segment.endsWith('+}')) return { ...parameters, [segment.slice(1, -2)]: given.slice(index).join('/') }
    else parameters[segment.slice(1, -1)] = value
  }
  return given.length === wanted.length ? parameters : undefined
}
