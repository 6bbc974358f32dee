/**
 * The queue of each path that has calls outstanding.
 * @module
 */
import { os, paths } from "../../ffi/mod.ts";
import type { Path } from "../../ffi/os.ts";
import { prepareMessages } from "../../ffi/runtime/node_api.ts";
import { SystemError } from "../../ffi/system_error.ts";
import { Queue, settlesAtOnce } from "./queue.ts";
import type { Task } from "./tasks/task.ts";
import { routeKey, tie, untie } from "./update_scopes.ts";

const queues = new Map<string, PathQueue>();

class PathQueue extends Queue {
  constructor(readonly key: string) {
    super();
  }

  protected override onIdle(): void {
    if (queues.get(this.key) !== this) return;
    queues.delete(this.key);
    untie(this.key);
  }
}

/** `path` in a form that a later change of working directory does not affect. The empty path names nothing. */
export function pin(path: Path): Path {
  if (path === "" || paths.isAbsolute(path)) return path;
  try {
    const absolute = paths.resolve(os().currentDirectory(), path);
    if (paths.fits(absolute)) return absolute;
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
  }
  // From a directory that was removed, or is too deep to be named, only the relative path can work.
  return path;
}

/** The queue with the key `key`. Queue a job on it at once: only that makes it go away again. */
function queueWithKey(key: string): Queue {
  let queue = queues.get(key);
  if (queue === undefined) queues.set(key, queue = new PathQueue(key));
  return queue;
}

/** The queue with the key `key`, if it has jobs. */
export function busyQueueWithKey(key: string): Queue | undefined {
  return queues.get(key);
}

/** The queue of a pinned path; see {@link queueWithKey}. */
export function queueOf(pinned: Path): Queue {
  return queueWithKey(routeKey(pinned));
}

/** The queues of two pinned paths, for one job that joins both; see {@link queueWithKey}. */
export function queuesOf(pinned: readonly [Path, Path]): Queue[] {
  const keys = pinned.map(routeKey);
  tie(keys);
  return keys.map(queueWithKey);
}

function writersKeyOf(pinned: Path): string {
  return `${paths.orderKey(pinned)}\0writers`;
}

/** The queue in which writers to a FIFO or a device keep their order, without its readers; see {@link queueWithKey}. */
export function writersOf(pinned: Path): Queue {
  return queueWithKey(writersKeyOf(pinned));
}

/** Blocks until the async writes made so far to the FIFO or device at `path` have been sent. */
export function catchUpWithWriters(path: Path): void {
  queues.get(writersKeyOf(pin(path)))?.finishNow();
}

/** Makes a `Call` in the order of a pinned path. One that needs no waiting gives its result, or throws, at once. */
export function callInTurn<T>(pinned: Path, call: Task<T>, signal?: AbortSignal): T | Promise<T> {
  const isFirst = queues.size === 0 || !queues.has(routeKey(pinned));
  return isFirst && settlesAtOnce(call) ? call.result() : queueOf(pinned).run(call, signal);
}

/** Blocks until the async calls made so far on `path` have taken effect. */
export function catchUp(path: Path): void {
  if (queues.size === 0) return;
  const key = routeKey(pin(path));
  // A read's result may come by mail. Preparing for that can run microtasks, so the queue is looked up again.
  if (queues.get(key)?.jobs.toArray().some(({ task }) => !task.writes)) prepareMessages();
  queues.get(key)?.finishNow();
}
