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
import { WouldDeadlock } from "./tasks/task.ts";

/** By order key, the updates of this thread that have been called and are not over, oldest first. */
const called = new Map<string, Set<UpdateScope>>();

/** By order key, the update that holds that path's queue. */
const running = new Map<string, UpdateScope>();

/**
 * By queue key, the updates that a queue waits for behind a copy or a rename: for the order key of each path that they
 * are on, the serial of the last.
 */
const ties = new Map<string, Map<string, number>>();

let context: AsyncContext<UpdateScope> | undefined;
let lastSerial = 0;

/** The update that holds a path's queue, or else the one that will hold it next. */
function oldestOn(key: string): UpdateScope | undefined {
  return running.get(key) ?? called.get(key)?.values().next().value;
}

/** The updates for which the queue `key` now waits behind a copy or a rename. */
function tiedTo(key: string): UpdateScope[] {
  return [...ties.get(key) ?? []].flatMap(([otherKey, last]) => {
    const holder = oldestOn(otherKey);
    return holder !== undefined && holder.serial <= last ? [holder] : [];
  });
}

/** The update whose `change` is running the current code. */
export function currentScope(): UpdateScope | undefined {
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
  readonly serial: number = ++lastSerial;
  /** The update from whose `change` this one was called. */
  readonly parent: UpdateScope | undefined = currentScope();
  /** The keys of the queues on which `change` has made calls. */
  readonly used: Set<string> = new Set();
  changing = false;
  /** The file that the path resolves to, once known. */
  target: Path | undefined;

  constructor(readonly path: Path) {
    // Now, while no update is under way that the loading could run into.
    context ??= createAsyncContext();
    this.key = paths.orderKey(path);
    called.set(this.key, (called.get(this.key) ?? new Set<UpdateScope>()).add(this));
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
    return context!.run(this, change);
  }

  /** Says that the update is over. */
  end(): void {
    this.changing = false;
    const onPath = called.get(this.key);
    if (onPath?.delete(this) && onPath.size === 0) called.delete(this.key);
    if (running.get(this.key) === this) running.delete(this.key);
  }

  /** Whether this update, now begun, would wait for one of `target` that cannot end before it. */
  isLockedOutForGood(target: Path): boolean {
    const { parent } = this;
    if (parent === undefined) return false;
    // Awaited or not: an update waits for the calls that went ahead of it.
    if (parent.target === target || running.get(this.key) !== this) return true;
    return [...running.values()].some((other) => other.changing && other.target === target && other.waitsFor(parent));
  }

  /** Whether another update of this thread, of the same file under any name, is not over. */
  hasRival(): boolean {
    return [...called].some(([key, onPath]) => key === this.key ? onPath.size > 1 : oldestOn(key)!.#isOfSameFile(this));
  }

  /** Whether this update may be unable to end until the `change` of `scope` has. */
  waitsFor(scope: UpdateScope, visited: Set<UpdateScope> = new Set()): boolean {
    if (this === scope || this.#isOfSameFile(scope)) return true;
    if (!this.changing || visited.has(this)) return false;
    visited.add(this);
    return [...this.used].flatMap((key) => [oldestOn(key), ...tiedTo(key)]).some((one) =>
      one?.waitsFor(scope, visited)
    );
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

/** Says that a job is joining both of two queues, so that each will wait for the updates that the other does. */
export function tie(keys: string[]): void {
  if (called.size === 0) return;
  const lasts = new Map<string, number>();
  for (const [key, last] of keys.flatMap((key) => [...ties.get(key) ?? []])) {
    if (called.has(key)) lasts.set(key, Math.max(last, lasts.get(key) ?? 0));
  }
  for (const key of keys) if (called.has(key)) lasts.set(key, lastSerial);
  for (const key of keys) ties.set(key, lasts);
}

/** Says that the queue `key` is empty. */
export function untie(key: string): void {
  if (ties.size > 0) ties.delete(key);
}

/** The key of the queue that a call on the pinned `path` joins. Throws if the call could never have its turn there. */
export function routeKey(path: Path): string {
  let key = path === "" ? "" : paths.orderKey(path);
  const scope = currentScope();
  if (scope === undefined) return key;
  const holder = oldestOn(key);
  if (holder?.waitsFor(scope)) key = holder.innerKey;
  if (tiedTo(key).some((update) => update.waitsFor(scope))) {
    throw new WouldDeadlock("this call from change would deadlock behind a copy or rename that waits for the update");
  }
  scope.used.add(key);
  return key;
}
