/**
 * The descriptors that this thread's current job has open, kept where another thread can close them if this one dies.
 * An entry is struck before its descriptor is closed, so that a death in between leaks it and never closes it twice.
 * @module
 */
import type { Fd } from "./os.ts";

/** An entry that holds no descriptor. */
export const FREE = -1;

let entries: Int32Array | undefined;

/** Keeps the ledger in `memory` from now on. Descriptors for which it has no room go unrecorded. */
export function keepLedgerIn(memory: Int32Array): void {
  entries = memory;
}

/** Runs `open`, which gives a descriptor or a negative number, and records the descriptor. */
export function recording(open: () => number): number {
  const place = entries?.indexOf(FREE) ?? -1;
  const result = open();
  // No function is called in between, since that is where a thread that is being terminated stops.
  if (place >= 0 && result >= 0) entries![place] = result;
  return result;
}

/** Says that `fd` is about to be closed, or given to something that will close it. */
export function strike(fd: Fd): void {
  const place = entries?.indexOf(fd) ?? -1;
  if (place >= 0) entries![place] = FREE;
}
