import { h } from './dom.ts'

export class NotFound extends Error {}

async function request<T>(method: string, path: string): Promise<T> {
  const response = await fetch(`/_local/${path}`, { method })
  const body = await response.json()
  if (response.status === 404) throw new NotFound(body.message)
  if (!response.ok) throw new Error(body.message ?? body.error)
  return body
}

export const get = <T>(path: string): Promise<T> => request('GET', `console/${path}`)
export const post = <T>(path: string): Promise<T> => request('POST', path)

export const refreshNow = (): boolean => dispatchEvent(new Event('refresh'))

let toastTimer: number | undefined

export function toast(text: string): void {
  const element = document.querySelector('#toast') as HTMLElement
  element.textContent = text
  clearTimeout(toastTimer)
  toastTimer = setTimeout(() => element.replaceChildren(), 4000)
}

/** A button that is disabled while its action runs. The text that the action returns or throws is shown briefly. */
export function actionButton(label: string, action: () => Promise<string | undefined>, style = ''): HTMLElement {
  const button = h(`button.${style}`, { type: 'button' }, label) as HTMLButtonElement
  button.addEventListener('click', async () => {
    button.disabled = true
    const text = await action().catch((error: Error) => error.message)
    if (text) toast(text)
    button.disabled = false
    refreshNow()
  })
  return button
}
