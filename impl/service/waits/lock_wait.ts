/**
 * Waiting for a lock. A few lanes, threads of their own, wait in the kernel and so hear of a release at once; a
 * signal interrupts them. A waiter that has no lane, or none yet, tries again on a timer.
 * @module
 */
import { os } from "../../../ffi/mod.ts";
import type { Fd, Lock } from "../../../ffi/os.ts";
import { clearTimeout, setInterval, setTimeout, sleepSync, type Timer } from "../../../ffi/runtime/timers.ts";
import { canServe, threadsIn } from "../pools.ts";
import { finishBoundedWork } from "../queue.ts";
import { requests } from "../requests/mod.ts";
import { Call } from "../tasks/call.ts";
import { retryDelay } from "../tasks/pauses.ts";
import { step, type Steps } from "../tasks/plan.ts";
import { Task } from "../tasks/task.ts";
import { clearTheWay } from "./lock_holders.ts";
import { Place } from "./lock_line.ts";

/** A brief wait is over before a lane could have started. */
const FAILURES_BEFORE_A_NEW_LANE = 4;

/** Spreads the retries of many waiters, to keep them to about a hundredth of a core. */
const RETRY_MS_PER_WAITER = 1;

/** Signals that come without a pause can keep a lane in their handler. */
const INTERRUPT_PAUSE_MS = 0.1;

let retrying = 0;

/** What a lock is taken on. */
export interface Lockable {
  readonly fd: Fd;
  readonly identity: string;
  readonly local: boolean;
}

/** One spell of waiting. Succeeds with whether the lock was taken, which can happen even after a cancellation. */
class LockWait extends Task<boolean> {
  readonly #call: Call<[Fd, Lock], boolean>;
  #timer: Timer | undefined;
  #cancellation: { reason: unknown } | undefined;

  constructor(fd: Fd, lock: Lock, readonly failures: number) {
    super();
    this.#call = new Call(requests.waitForLock, [fd, lock]);
    this.#call.onSettled = () => {
      try {
        this.#end(this.#call.result());
      } catch (error) {
        clearTimeout(this.#timer);
        this.fail(error);
      }
    };
  }

  override get bounded(): boolean {
    return false;
  }

  override start(): void {
    const delay = Math.max(retryDelay(this.failures), (retrying - 1) * RETRY_MS_PER_WAITER);
    this.#timer = setTimeout(() => this.retry(), delay);
    const wantsLane = this.failures >= FAILURES_BEFORE_A_NEW_LANE || threadsIn("lockLanes") > 0;
    if (wantsLane && os().enableInterrupts() && canServe("lockLanes")) this.#call.start();
  }

  override finishNow(): void {
    if (this.#cancellation === undefined) {
      // The release may be among this thread's own queued calls.
      finishBoundedWork();
      clearTheWay();
    }
    while (this.#cancellation !== undefined && !this.settled && this.#interrupt()) sleepSync(INTERRUPT_PAUSE_MS);
    if (!this.settled) this.#call.finishNow();
  }

  override cancel(reason: unknown): void {
    if (this.settled || this.#cancellation !== undefined) return;
    this.#cancellation = { reason };
    this.retry();
    if (this.settled) return;
    clearTimeout(this.#timer);
    this.#interrupt();
    // An interrupt that comes just before the lane enters the kernel is lost.
    this.#timer = setInterval(() => this.#interrupt(), 1);
  }

  /** Ends the spell, unless a lane is waiting in the kernel. */
  retry(): void {
    if (!this.settled && this.#call.withdraw()) this.#end(false);
  }

  /** False once the lane has let go, or died. */
  #interrupt(): boolean {
    const thread = this.#call.askToStop();
    if (thread === undefined || !os().isThreadAlive(thread)) return false;
    os().interrupt(thread);
    return true;
  }

  #end(taken: boolean): void {
    clearTimeout(this.#timer);
    if (!taken && this.#cancellation !== undefined) this.fail(this.#cancellation.reason);
    else this.succeed(taken);
  }
}

/** Tries for a lock once. */
export function tryLock({ fd, local }: Lockable, lock: Lock): Task<boolean> {
  return new Call(requests.tryLock, [fd, lock], local);
}

/**
 * Waits for a lock and takes it. A handle that already `holdsLocks` does not wait in line: those ahead of it may be
 * waiting for what it holds.
 */
export function* waitForLock(file: Lockable, lock: Lock, holdsLocks: boolean): Steps<void> {
  const place = new Place(file.identity, lock);
  let isRetrying = false;
  try {
    if (!holdsLocks) yield* step(place);
    for (let failures = 0; !(yield* step(tryLock(file, lock))); failures++) {
      if (!isRetrying) retrying++;
      isRetrying = true;
      const wait = new LockWait(file.fd, lock, failures);
      place.onRelease = () => wait.retry();
      if (yield* step(wait)) return;
    }
  } finally {
    if (isRetrying) retrying--;
    place.leave();
  }
}
