/**
 * Fairness to the event loop. Calls that complete without sleeping chain through microtasks, which would starve
 * timers and sockets, so such work may use only a slice of each turn.
 * @module
 */
import { now, setImmediate } from "../../ffi/runtime/timers.ts";
import { Fifo } from "./fifo.ts";

const SLICE_MS = 1;

/** In units of about one system call. It also lets a short program finish without touching a timer. */
const COST_PER_CLOCK_READING = 32;

let costSinceReading = 0;
let sliceStart: number | undefined;
let exhausted = false;
const postponed = new Fifo<() => void>();

function beginSlice(): void {
  sliceStart = now();
  // In a microtask, like all other work: see `builtin` for what Deno may do otherwise.
  setImmediate(() => Promise.resolve().then(nextTurn));
}

function nextTurn(): void {
  sliceStart = undefined;
  exhausted = false;
  while (!exhausted && postponed.first !== undefined) postponed.shift()!();
}

/** Counts work done on the caller's thread. */
export function spend(cost: number): void {
  if ((costSinceReading += cost) < COST_PER_CLOCK_READING) return;
  costSinceReading = 0;
  if (sliceStart === undefined) beginSlice();
  else exhausted = now() - sliceStart > SLICE_MS;
}

/** Counts the handling of `length` bytes on the caller's thread. */
export function spendOnBytes(length: number): void {
  spend(length >>> 13);
}

/** Whether this turn's slice is used up, so that further work must be postponed. */
export function turnIsOver(): boolean {
  return exhausted;
}

/** Runs `work` in a later turn, after all that was postponed before it. */
export function postpone(work: () => void): void {
  postponed.push(work);
  if (sliceStart === undefined) beginSlice();
}

/** What an async call that queues no task awaits, so that a loop of such calls still lets timers run. */
export function shareTurn(): Promise<void> | undefined {
  spend(1);
  return exhausted ? new Promise(postpone) : undefined;
}
