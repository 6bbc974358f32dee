/**
 * Failures of sinks that nobody has asked about. Rejecting a promise that nobody holds would end a program that was
 * about to ask, so they are reported only when it is too late for that: at exit, which they make a failed one.
 * @module
 */
import { runtime } from "../../ffi/runtime/mod.ts";
import { isExiting } from "../service/queue.ts";

/** An error that has been, or will be, given to a sink's owner. */
export interface Failure {
  readonly error: unknown;
}

/** Those that have not been given yet. */
export const unheard: Set<Failure> = new Set();

let isHooked = false;

/** Reports {@link unheard} if the exit has begun, by when the queues have finished what they can. */
export function reportIfExiting(): void {
  if (!isExiting) return;
  for (const { error } of unheard) {
    console.error("An IOSink failed, and nothing awaited its done, flush or close:", error);
  }
  if (unheard.size > 0) runtime().failExit();
  unheard.clear();
}

/** Makes sure that {@link unheard} is reported at exit. */
export function reportUnheardAtExit(): void {
  if (!isHooked) runtime().onExit(reportIfExiting);
  isHooked = true;
}
