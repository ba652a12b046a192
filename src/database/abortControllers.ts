// Abort controllers for small reads. The driver adds and removes five listeners for each command, which on Node's own
// `EventTarget`, with a new signal, costs more than decoding the reply.

const make = (): AbortController => {
  const controller = new AbortController()
  const { signal } = controller
  const listeners = new Set<(event: Event) => void>()
  signal.addEventListener("abort", (event) => {
    for (const listener of listeners) listener.call(signal, event)
  })
  Object.assign(signal, {
    addEventListener: (_: "abort", listener: (event: Event) => void) => listeners.add(listener),
    removeEventListener: (_: "abort", listener: (event: Event) => void) => listeners.delete(listener)
  })
  return controller
}

const idle: Array<AbortController> = []
const MAX_IDLE = 100

export const takeController = (): AbortController => idle.pop() ?? make()

/** Call it only after a command has succeeded, when the driver has removed its listeners. */
export const returnController = (controller: AbortController): void => {
  if (!controller.signal.aborted && idle.length < MAX_IDLE) idle.push(controller)
}
