import { now, sleepSync } from "../runtime/timers.ts";

/** How long to bear with a scanner, an indexer or a backup that has a file open, in milliseconds. */
export const PATIENCE = 2000;

const LONGEST_PAUSE = 20;

/** Repeats `call` while `isPassing` holds for its result, for about `limit` milliseconds. Gives the last result. */
export function retry<T>(limit: number, call: () => T, isPassing: (result: T) => boolean): T {
  let deadline: number | undefined;
  for (let pause = 1;; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    const result = call();
    if (!isPassing(result) || now() >= (deadline ??= now() + limit)) return result;
    sleepSync(pause);
  }
}
