/**
 * Which calls come from inside an update's `change`. An update holds its path's queue until it has saved, so a call
 * that `change` waits for must not wait behind it: such a call goes to a queue of its own inside the update.
 * @module
 */
import { paths } from "../../ffi/mod.ts";
import type { Path } from "../../ffi/os.ts";
import { type AsyncContext, createAsyncContext } from "../../ffi/runtime/node_api.ts";
import { SystemError } from "../../ffi/system_error.ts";
import { finalTarget } from "./requests/sidecars.ts";

/** The updates of this thread that have been called and are not over. */
const called = new Set<UpdateScope>();

/** By order key, the update that holds that path's queue. */
const running = new Map<string, UpdateScope>();

let context: AsyncContext<UpdateScope> | undefined;

/** The update whose `change` is running the current code. */
function currentScope(): UpdateScope | undefined {
  let scope = running.size === 0 ? undefined : context?.getStore();
  while (scope !== undefined && !scope.changing) scope = scope.parent;
  return scope;
}

/**
 * One update, from its call to its end.
 *
 * @example
 * ```ts
 * const scope = new UpdateScope("/data/state.json");
 * scope.begin();
 * scope.runChange(() => "new content");
 * scope.end();
 * ```
 */
export class UpdateScope {
  readonly key: string;
  /** The update from whose `change` this one was called. */
  readonly parent: UpdateScope | undefined = currentScope();
  /** The keys of the queues on which `change` has made calls. */
  readonly used: Set<string> = new Set();
  changing = false;
  /** The file that the path resolves to, once known. */
  target: Path | undefined;

  constructor(readonly path: Path) {
    this.key = paths.orderKey(path);
    called.add(this);
  }

  /** The key of the queue for calls that go ahead of this update. No path has a NUL. */
  get innerKey(): string {
    return `${this.key}\0update`;
  }

  /** Says that the update's turn on its path has come. */
  begin(): void {
    if (!running.has(this.key)) running.set(this.key, this);
  }

  /** Runs `change`. Calls that it makes, even after an await, are known as its own while `changing` stays set. */
  runChange<T>(change: () => T): T {
    this.changing = true;
    return (context ??= createAsyncContext()).run(this, change);
  }

  /** Says that the update is over. */
  end(): void {
    this.changing = false;
    called.delete(this);
    if (running.get(this.key) === this) running.delete(this.key);
  }

  /** Whether the file's lock is held by an update that cannot end before this one. */
  isLockedOutForGood(): boolean {
    const { parent } = this;
    return parent !== undefined &&
      [...running.values()].some((other) => other.changing && other.target === this.target && other.waitsFor(parent));
  }

  /** Whether another update of this thread, of the same file under any name, is not over. */
  hasRival(): boolean {
    const rivals = new Map([...called].filter((other) => other !== this).map((other) => [other.key, other]));
    return rivals.has(this.key) || [...rivals.values()].some((other) => other.#isOfSameFile(this));
  }

  /** Whether this update may be unable to end until the `change` of `scope` has. */
  waitsFor(scope: UpdateScope, visited: Set<UpdateScope> = new Set()): boolean {
    if (this === scope || this.#isOfSameFile(scope)) return true;
    if (visited.has(this)) return false;
    visited.add(this);
    return [...this.used].some((key) => running.get(key)?.waitsFor(scope, visited));
  }

  #isOfSameFile(other: UpdateScope): boolean {
    try {
      return (this.target ??= finalTarget(this.path)) === (other.target ??= finalTarget(other.path));
    } catch (error) {
      // An update whose path cannot be resolved fails by itself, and holds nobody up.
      if (error instanceof SystemError) return false;
      throw error;
    }
  }
}

/** The key of the queue that a call on the path with the order key `key` joins. */
export function routeKey(key: string): string {
  const scope = currentScope();
  if (scope === undefined) return key;
  const holder = running.get(key);
  if (holder?.waitsFor(scope)) return holder.innerKey;
  scope.used.add(key);
  return key;
}
