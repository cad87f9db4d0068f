const MAX_TIMEOUTS = 3
const PROBE_INTERVAL_MS = 1000
/** Enough to reconnect inside a VPC, so that the first call after a long freeze does not skip a server that is back. */
const PROBE_WAIT_MS = 100

/**
 * A circuit breaker for one store. It opens after a few timeouts in a row, and closes when a probe succeeds.
 * Calls start the probes, because a timer would not run while Lambda has the function frozen.
 */
export class OutageDetector {
  readonly #probe: () => Promise<unknown>
  #timeouts = 0
  #isOpen = false
  #probedAt = 0

  constructor(probe: () => Promise<unknown>) {
    this.#probe = probe
  }

  get isOpen(): boolean {
    return this.#isOpen
  }

  recordSuccess(): void {
    this.#timeouts = 0
  }

  recordTimeout(): void {
    if (++this.#timeouts >= MAX_TIMEOUTS) this.open()
  }

  open(): void {
    this.#isOpen = true
  }

  /** Starts a probe if one is due, and waits for it briefly. A probe that succeeds later still closes the circuit. */
  async probeIfDue(leftMs: number): Promise<void> {
    if (Math.abs(Date.now() - this.#probedAt) < PROBE_INTERVAL_MS) return
    this.#probedAt = Date.now()
    const close = (): void => {
      this.#isOpen = false
      this.#timeouts = 0
    }
    await new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.min(PROBE_WAIT_MS, leftMs / 2))
      void this.#probe()
        .then(close, () => {})
        .then(() => resolve(clearTimeout(timer)))
    })
  }
}
