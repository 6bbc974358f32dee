/**
 * Timers, taken from the globals at load so that a fake clock which replaces them cannot stall file I/O. Bun's own fake
 * timers reach even these.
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

/** The global `name` as it is now. On Deno that is a getter whose first use takes 9 ms, so that is left for later. */
function capture<Name extends keyof Timers>(name: Name): Timers[Name] {
  const { get, value } = Object.getOwnPropertyDescriptor(globalThis, name) ?? {};
  let timer = value;
  return get === undefined ? value : ((...values: unknown[]) => (timer ??= get.call(globalThis))(...values));
}

/** The global of that name. */
export const setTimeout: Timers["setTimeout"] = capture("setTimeout");

/** The global of that name. */
export const setInterval: Timers["setInterval"] = capture("setInterval");

/** The global of that name, which stops an interval too. */
export const clearTimeout: Timers["clearTimeout"] = capture("clearTimeout");

/** The global of that name. */
export const setImmediate: Timers["setImmediate"] = capture("setImmediate");

/** Milliseconds on a clock that never goes back. */
export const now: () => number = performance.now.bind(performance);

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** Blocks this thread. */
export function sleepSync(milliseconds: number): void {
  Atomics.wait(neverNotified, 0, 0, milliseconds);
}
