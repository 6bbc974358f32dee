/**
 * One update of a file at a time, among those of this thread that reach it by different names. If they met at the
 * file's lock instead, a sync call that took over the waiting one would block the thread that the holder needs.
 * @module
 */
import type { Path } from "../../../ffi/os.ts";
import { Wait } from "../tasks/pauses.ts";
import type { Task } from "../tasks/task.ts";

/** By the file's resolved path, oldest first. */
const lines = new Map<Path, Turn[]>();

/**
 * The task of waiting until the earlier updates of a file have left.
 *
 * @example
 * ```ts
 * import type { Task } from "../tasks/task.ts";
 *
 * declare const update: Task<string>;
 * const turn = new Turn("/data/state.json", update);
 * turn.start();
 * turn.leave();
 * ```
 */
export class Turn extends Wait<void> {
  readonly #line: Turn[];

  /** `update` is the task that takes this turn, and leaves it before it settles. */
  constructor(readonly target: Path, readonly update: Task<unknown>) {
    super();
    this.#line = lines.get(target) ?? [];
    lines.set(target, this.#line);
    this.#line.push(this);
  }

  override start(): void {
    if (this.#line[0] === this) this.succeed();
  }

  override finishNow(): void {
    while (!this.settled && this.#line[0] !== this) this.#line[0].update.finishNow();
    this.succeed();
  }

  /** Gives up the turn, whether or not it has come. */
  leave(): void {
    this.#line.splice(this.#line.indexOf(this), 1);
    if (this.#line.length === 0) lines.delete(this.target);
    else this.#line[0].start();
  }
}
