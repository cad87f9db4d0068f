export type Child = Node | string | number | false | null | undefined | Child[]

function nodesOf(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodesOf)
  if (child instanceof Node) return [child]
  return child === false || child === null || child === undefined ? [] : [String(child)]
}

/**
 * Creates an element, as in `h('a.row.selected', { href }, 'text')`. A string always becomes a text node, never markup.
 * The page creates all of its elements here, which is what keeps users' text inert.
 */
export function h(
  selector: string,
  attributes: Record<string, string | undefined> = {},
  ...children: Child[]
): HTMLElement {
  const [tag = 'div', ...classes] = selector.split('.')
  const element = document.createElement(tag)
  element.classList.add(...classes.filter(Boolean))
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value)
  element.append(...nodesOf(children))
  return element
}

/** A part of the page that is drawn again only when its data has changed, so that selected text and focus last. */
export function region<T>(element: HTMLElement, draw: (data: T) => Child): (data: T) => void {
  let drawn: string | undefined
  return (data) => {
    const next = JSON.stringify([data])
    if (next === drawn) return
    drawn = next
    const focused = element.contains(document.activeElement) && document.activeElement?.getAttribute('href')
    element.replaceChildren(...nodesOf(draw(data)))
    if (focused)
      [...element.querySelectorAll('a')]
        .find((link) => link.getAttribute('href') === focused)
        ?.focus({ preventScroll: true })
  }
}

/** A tab of the console. `refresh` is called about once a second, and after each action. */
export interface View {
  element: HTMLElement
  /** @param version changes whenever the list of invocations does */
  refresh(argument: string | undefined, version: number): Promise<void>
}
