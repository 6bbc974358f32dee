/**
 * Steps that only wait.
 * @module
 */
import { clearTimeout, setTimeout, sleepSync, type Timer } from "../../../ffi/runtime/timers.ts";
import { postpone, spend, turnIsOver } from "../turn.ts";
import { step, type Steps } from "./plan.ts";
import { Task, WouldDeadlock } from "./task.ts";

/**
 * A task that can be cancelled at any moment, because it has nothing to undo but {@link Wait.stop}.
 *
 * @example
 * ```ts
 * class Forever extends Wait<void> {
 *   start() {}
 *   finishNow() {}
 * }
 * ```
 */
export abstract class Wait<T> extends Task<T> {
  override get bounded(): boolean {
    return false;
  }

  /** Releases whatever would have ended the wait. */
  protected stop(): void {}

  override cancel(reason: unknown): void {
    if (this.settled) return;
    this.stop();
    this.fail(reason);
  }
}

class Sleep extends Wait<void> {
  #timer: Timer | undefined;

  constructor(readonly milliseconds: number) {
    super();
  }

  override start(): void {
    this.#timer = setTimeout(() => this.succeed(), this.milliseconds);
  }

  override finishNow(): void {
    this.stop();
    sleepSync(this.milliseconds);
    this.succeed();
  }

  protected override stop(): void {
    clearTimeout(this.#timer);
  }
}

/** Waits for a time. */
export function sleep(milliseconds: number): Steps<void> {
  return step(new Sleep(milliseconds));
}

const MAX_RETRY_MS = 50;

/** How long to wait before trying again what has failed `failures` times, where no event says when. */
export function retryDelay(failures: number): number {
  return Math.min(1 + (failures >> 2), MAX_RETRY_MS);
}

/** Waits for {@link retryDelay}. */
export function backOff(failures: number): Steps<void> {
  return sleep(retryDelay(failures));
}

class Deferral extends Task<void> {
  constructor(readonly schedule: (resume: () => void) => void) {
    super();
  }

  override start(): void {
    this.schedule(() => this.succeed());
  }

  override finishNow(): void {
    this.succeed();
  }
}

/** Counts one system call on the caller's thread, and first lets the event loop run if that is due. */
export function* takeTurn(): Steps<void> {
  if (turnIsOver()) yield new Deferral(postpone);
  spend(1);
}

/** Lets the caller's current run of code end first. */
export function afterCaller(): Steps<void> {
  return step(new Deferral((resume) => Promise.resolve().then(resume)));
}

class Awaited<T> extends Wait<T> {
  constructor(promise: PromiseLike<T>) {
    super();
    Promise.resolve(promise).then((value) => this.succeed(value), (error) => this.fail(error));
  }

  override start(): void {}

  override finishNow(): void {
    throw new WouldDeadlock();
  }
}

/** Whether `await` would wait for `value`. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Waits for what the program's own code returned, if that is a promise. */
export function* awaited<T>(value: T | PromiseLike<T>): Steps<T> {
  return isThenable(value) ? yield* step(new Awaited(value as PromiseLike<T>)) : value;
}
