// Looking at the process from outside the library.
import assert from "node:assert/strict";
import { readdirSync, readlinkSync } from "node:fs";

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export const bytesOf = (text) => new TextEncoder().encode(text);
export const textOf = (bytes) => new TextDecoder().decode(bytes);

/** Waits until `condition` holds. The limit only turns a hang into a failure, and measures nothing. */
export async function eventually(condition, what) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(5)) {
    assert.ok(Date.now() < deadline, `never happened: ${what}`);
  }
}

/** Whether `promise` is still unsettled after a while. */
export function staysPending(promise, milliseconds = 100) {
  return Promise.race([promise.then(() => false, () => false), sleep(milliseconds).then(() => true)]);
}

/** What this process's descriptors lead to, such as a path or "pipe:[123]". Linux only. */
export function openDescriptors() {
  return readdirSync("/proc/self/fd").flatMap((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      // The one through which the directory was read.
      return [];
    }
  });
}
