import { now } from "../../ffi/runtime/timers.ts";

/** A few times what it costs to sleep and be woken. */
const LIMIT_MS = 0.06;
const MAX_REST = 127;
const CHECKS_PER_CLOCK_READING = 16;

/**
 * A short busy-wait that is skipped more and more often while it does not pay off.
 *
 * @example
 * ```ts
 * const flag = new Int32Array(new SharedArrayBuffer(4));
 * if (!new Spinner().until(() => Atomics.load(flag, 0) !== 0)) Atomics.wait(flag, 0, 0, 1);
 * ```
 */
export class Spinner {
  #backoff = 0;
  #rest = 0;

  /** Whether `done` came true in time. */
  until(done: () => boolean): boolean {
    if (this.#rest > 0) {
      this.#rest--;
      return false;
    }
    const deadline = now() + LIMIT_MS;
    do {
      for (let check = 0; check < CHECKS_PER_CLOCK_READING; check++) {
        if (!done()) continue;
        this.#backoff >>= 1;
        return true;
      }
    } while (now() < deadline);
    this.#rest = this.#backoff = Math.min(this.#backoff * 2 + 1, MAX_REST);
    return false;
  }
}
