import type { HttpEvent } from './event.ts'
import type { HttpRequest } from './request.ts'

/** A base class that makes `this` an existing object, so that a subclass can add a private field to that object. */
class ExistingObject {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is the class's purpose
    return object
  }
}

/**
 * Keeps a request in a private field of its event, which is invisible to user code and also works on a frozen event.
 * A WeakMap would be simpler, but V8 would then move every request to the old heap, because it refers to its own key.
 */
class EventWithRequest extends ExistingObject {
  #request: HttpRequest | undefined

  static set(event: HttpEvent, request: HttpRequest): void {
    const holder = #request in event ? event : new EventWithRequest(event)
    holder.#request = request
  }

  static get(event: HttpEvent): HttpRequest | undefined {
    return Object(event) === event && #request in event ? event.#request : undefined
  }
}

/** Lets helpers that are given only the event share an invocation's request, with its original and its parsed body. */
export function shareRequest(request: HttpRequest): void {
  EventWithRequest.set(request.event, request)
}

export function sharedRequestOf(event: HttpEvent): HttpRequest | undefined {
  return EventWithRequest.get(event)
}
