/**
 * Work that holds a lock of which the program knows nothing. While its thread blocks for another lock it cannot go on,
 * and two processes that did that to each other would wait for ever. So it first gets out of the way.
 * @module
 */
import { sleep } from "../tasks/pauses.ts";
import { Plan, step, type Steps } from "../tasks/plan.ts";
import { unlessDeadlocked } from "../tasks/task.ts";

const IN_THE_WAY = Symbol("in the way");

const underWay = new Set<LockHolder>();

/**
 * Runs steps that take a lock and release it again. Until they commit, they may be ended and begun anew.
 *
 * @example
 * ```ts
 * declare const lockAndRead: () => Steps<void>, saveAndUnlock: () => Steps<void>;
 * const holder = new LockHolder();
 * const steps = holder.run(function* () {
 *   yield* lockAndRead();
 *   holder.commit();
 *   yield* saveAndUnlock();
 * });
 * ```
 */
export class LockHolder {
  #plan: Plan<unknown> | undefined;
  #isCommitted = false;

  /** Takes `steps`, from their start again each time that they had to stand aside. */
  *run<T>(steps: () => Steps<T>): Steps<T> {
    for (;; yield* sleep(0)) {
      const plan = this.#plan = new Plan(steps());
      this.#isCommitted = false;
      underWay.add(this);
      try {
        return yield* step(plan);
      } catch (error) {
        if (error !== IN_THE_WAY) throw error;
      } finally {
        underWay.delete(this);
      }
    }
  }

  /** Goes before the first step that must not be repeated. Throws if the steps are to stand aside instead. */
  commit(): void {
    if (this.#plan!.isCancelled) throw IN_THE_WAY;
    this.#isCommitted = true;
  }

  /** Blocks until the steps are ended or finished, unless they are the ones that block, or wait for the program. */
  standAside(): void {
    const plan = this.#plan!;
    if (plan.isAdvancing) return;
    if (!this.#isCommitted) plan.cancel(IN_THE_WAY);
    unlessDeadlocked(() => plan.finishNow());
  }
}

/** Has all such work of this thread stand aside, and any that begins because of that. */
export function clearTheWay(): void {
  for (const holder of underWay) holder.standAside();
}
