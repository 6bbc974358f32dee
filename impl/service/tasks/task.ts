/**
 * A piece of work that can run in the background or block its caller, and can switch from the first to the second.
 * That is how one definition serves both twins, and how a sync call overtakes no earlier async one.
 *
 * @example
 * ```ts
 * declare const task: Task<number>;
 * task.start();
 * task.finishNow();
 * console.log(task.result());
 * ```
 */
export abstract class Task<T> {
  /** Whether it changes a file, so that `IOService.drain` waits for it. */
  writes = false;
  /** Called once, as soon as the task is settled. */
  onSettled: (() => void) | undefined = undefined;
  settled = false;
  failed = false;
  #outcome: unknown = undefined;

  /** Whether it is sure to end without help from a peer or from the program's own code. */
  get bounded(): boolean {
    return true;
  }

  /** Begins the work in the background. It may be settled before this returns. Never throws. */
  abstract start(): void;

  /** Blocks until the work is settled, whether or not it was started. Throws only if that could never happen. */
  abstract finishNow(): void;

  /** Ends any wait for a peer, now or later, with `reason`. Work that is sure to end goes on. */
  cancel(_reason: unknown): void {}

  /** The value of a settled task. Throws its error. */
  result(): T {
    if (this.failed) throw this.#outcome;
    return this.#outcome as T;
  }

  /** Settles the task with a value, unless it is settled. */
  succeed(value: T): void {
    this.#settle(false, value);
  }

  /** Settles the task with an error, unless it is settled. */
  fail(error: unknown): void {
    this.#settle(true, error);
  }

  #settle(failed: boolean, outcome: unknown): void {
    if (this.settled) return;
    this.settled = true;
    this.failed = failed;
    this.#outcome = outcome;
    this.onSettled?.();
  }
}

/** Runs `task` on this thread, and gives its result. */
export function runSync<T>(task: Task<T>): T {
  task.finishNow();
  return task.result();
}

/**
 * Thrown instead of a wait that could never end, as by {@link Task.finishNow} for code that cannot run while this
 * thread blocks.
 *
 * @example
 * ```ts
 * throw new WouldDeadlock();
 * ```
 */
export class WouldDeadlock {
  constructor(
    readonly why: string = "an async update of the file is under way, and a sync call would deadlock waiting for it. " +
      "Await the update, or use the async method",
  ) {}
}

/** Runs `finish`, and leaves the work as it is where that meets {@link WouldDeadlock}. */
export function unlessDeadlocked(finish: () => void): void {
  try {
    finish();
  } catch (error) {
    if (!(error instanceof WouldDeadlock)) throw error;
  }
}
