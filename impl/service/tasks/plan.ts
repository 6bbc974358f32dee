import { postpone, spend, turnIsOver } from "../turn.ts";
import { Task, WouldDeadlock } from "./task.ts";

/** Work in several steps, written once as a generator that takes each with {@link step}. */
export type Steps<T> = Generator<Task<unknown>, T, void>;

/** `yield* step(task)` is to a plan what `await` is to an async function. */
export function* step<T>(task: Task<T>): Steps<T> {
  yield task;
  return task.result();
}

/** See the members of {@link Task} with these names. A plan may learn only on the way that it is bounded. */
export interface PlanTraits {
  writes?: boolean;
  bounded?: boolean | (() => boolean);
}

/**
 * The task that runs some {@link Steps}.
 *
 * @example
 * ```ts
 * declare const first: Task<number>, second: Task<number>;
 * const sum = new Plan(function* () {
 *   return (yield* step(first)) + (yield* step(second));
 * }());
 * ```
 */
export class Plan<T> extends Task<T> {
  readonly #steps: Steps<T>;
  readonly #bounded: boolean | (() => boolean);
  #current: Task<unknown> | undefined;
  #advancing = false;
  #cancellation: { reason: unknown } | undefined;
  readonly #resume = () => {
    if (!this.#advancing) this.#advance(false);
  };

  constructor(steps: Steps<T>, { writes = false, bounded = false }: PlanTraits = {}) {
    super();
    this.#steps = steps;
    this.writes = writes;
    this.#bounded = bounded;
  }

  override get bounded(): boolean {
    return typeof this.#bounded === "function" ? this.#bounded() : this.#bounded;
  }

  /** Whether it is taking a step further up the stack. */
  get isAdvancing(): boolean {
    return this.#advancing;
  }

  /** Whether {@link cancel} was called. */
  get isCancelled(): boolean {
    return this.#cancellation !== undefined;
  }

  override start(): void {
    // Even a plan that turns out to have nothing to do, such as a read of no bytes, may be called in a loop.
    if (turnIsOver()) return postpone(() => this.start());
    spend(1);
    this.#advance(false);
  }

  override finishNow(): void {
    // The plan itself has called code that now needs it to be over.
    if (this.#advancing) throw new WouldDeadlock();
    this.#advance(true);
  }

  override cancel(reason: unknown): void {
    this.#cancellation ??= { reason };
    if (this.#current?.bounded === false) this.#current.cancel(reason);
  }

  #advance(blocking: boolean): void {
    this.#advancing = true;
    try {
      while (!this.settled) {
        if (this.#current === undefined || this.#current.settled) this.#takeNextStep(blocking);
        else if (blocking) this.#current.finishNow();
        else return;
      }
    } finally {
      this.#advancing = false;
    }
  }

  #takeNextStep(blocking: boolean): void {
    let next;
    try {
      next = this.#steps.next();
    } catch (error) {
      return this.fail(error);
    }
    if (next.done) return this.succeed(next.value);
    const task = this.#current = next.value;
    task.onSettled = this.#resume;
    if (this.#cancellation !== undefined && !task.bounded) task.cancel(this.#cancellation.reason);
    if (!blocking && !task.settled) task.start();
  }
}
