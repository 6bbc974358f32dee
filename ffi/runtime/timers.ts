/**
 * Timers, taken from the globals at load so that a test's fake clock cannot stall file I/O.
 * @module
 */

/** A running timer. */
export interface Timer {
  ref(): void;
  unref(): void;
}

interface Timers {
  setTimeout(callback: () => void, milliseconds: number): Timer;
  setInterval(callback: () => void, milliseconds: number): Timer;
  clearTimeout(timer: Timer | undefined): void;
  setImmediate(callback: () => void): void;
}

/** The globals of the same names. `clearTimeout` stops an interval too. */
export const { setTimeout, setInterval, clearTimeout, setImmediate } = globalThis as unknown as Timers;

/** Milliseconds on a clock that never goes back. */
export const now: () => number = performance.now.bind(performance);

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** Blocks this thread. */
export function sleepSync(milliseconds: number): void {
  Atomics.wait(neverNotified, 0, 0, milliseconds);
}
