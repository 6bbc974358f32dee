/**
 * This thread's pools, each made on first use. Waits that may never end have pools of their own, so they cannot hold
 * up file I/O.
 * @module
 */
import { Pool, type PoolOptions } from "./pool.ts";
import { settings } from "./settings.ts";
import { MAX_INLINE_BYTES } from "./transport/feed.ts";

/** Room for the longest paths beside the bytes of a request. */
const ARGUMENT_ROOM = 256 * 1024;
const SMALL_SLOT = 8192;
const MAX_LOCK_LANES = 4;

const options = {
  /** The service ports, for all that ends by itself. */
  ports: { slotSize: MAX_INLINE_BYTES + ARGUMENT_ROOM, maxPorts: () => settings.maxPorts, hot: true },
  /** Threads that wait in the kernel for a lock. */
  lockLanes: { slotSize: SMALL_SLOT, maxPorts: () => Math.min(MAX_LOCK_LANES, settings.maxPorts), hot: false },
  /** The one thread that waits for pipes, FIFOs and sockets. */
  waiter: { slotSize: SMALL_SLOT, maxPorts: () => 1, hot: false },
} satisfies Record<string, PoolOptions>;

/** Names a pool. */
export type PoolName = keyof typeof options;

/** The pools made so far. */
export const pools: Partial<Record<PoolName, Pool>> = {};

/** The pool `name`. */
export function poolNamed(name: PoolName): Pool {
  return pools[name] ??= new Pool(options[name]);
}

/** How many threads the pool `name` has. */
export function threadsIn(name: PoolName): number {
  const crew = pools[name]?.crew;
  crew?.dismissRetired();
  return crew?.members.length ?? 0;
}

/** Whether the pool `name` has a thread, or could begin to start one. */
export function canServe(name: PoolName): boolean {
  try {
    poolNamed(name).crew.ensurePort();
    return true;
  } catch {
    return false;
  }
}
