/**
 * Waiting for pipes, FIFOs and sockets. One thread waits for them all, and only while there is something to wait for.
 * @module
 */
import { os } from "../../../ffi/mod.ts";
import type { Direction, Fd, Poller } from "../../../ffi/os.ts";
import { requests } from "../requests/mod.ts";
import { quietly } from "../requests/transfers.ts";
import { Call } from "../tasks/call.ts";
import { backOff, Wait } from "../tasks/pauses.ts";
import { step, type Steps } from "../tasks/plan.ts";

/** A descriptor has one queue for each direction, and so one wait at most. */
const waits = new Map<Fd, Partial<Record<Direction, ReadyWait>>>();

let poller: Poller | undefined;
let vigil: Call<[number], Fd[]> | undefined;

/** Brings the poller up to date with the waits on `fd`. */
function rewatch(fd: Fd): boolean {
  const { read, write } = waits.get(fd)!;
  if (read !== undefined || write !== undefined) return poller!.watch(fd, read !== undefined, write !== undefined);
  waits.delete(fd);
  poller!.forget(fd);
  // With nothing left to wait for, the waiter must answer, or its request would keep the process alive.
  if (waits.size === 0 && vigil !== undefined) poller!.wake();
  return true;
}

function keepVigil(): void {
  if (vigil !== undefined) return;
  if (waits.size === 0) {
    // Nothing would close it when this thread ends, if that is a worker.
    poller?.close();
    return poller = undefined;
  }
  const call = vigil = new Call(requests.awaitPoller, [poller!.token]);
  call.onSettled = () => {
    vigil = undefined;
    try {
      // A wait that is woken for the other direction's sake finds nothing to do, and waits again.
      for (const wait of call.result().flatMap(waitsOn)) wait.end();
    } catch {
      // The waiter has died or cannot start, which says nothing about the descriptors.
      for (const wait of [...waits.keys()].flatMap(waitsOn)) wait.end(false);
    }
    keepVigil();
  };
  call.start();
}

function waitsOn(fd: Fd): ReadyWait[] {
  return Object.values(waits.get(fd) ?? {});
}

/** Succeeds with false if the descriptor cannot be watched. */
class ReadyWait extends Wait<boolean> {
  constructor(readonly fd: Fd, readonly direction: Direction) {
    super();
  }

  override start(): void {
    quietly(() => poller ??= os().createPoller());
    if (poller === undefined) return this.succeed(false);
    waits.set(this.fd, { ...waits.get(this.fd), [this.direction]: this });
    if (!rewatch(this.fd)) this.end(false);
    keepVigil();
  }

  override finishNow(): void {
    this.stop();
    try {
      os().awaitReady(this.fd, this.direction, Infinity);
    } catch (error) {
      return this.fail(error);
    }
    this.succeed(true);
  }

  end(wasWatched = true): void {
    this.stop();
    this.succeed(wasWatched);
  }

  protected override stop(): void {
    const both = waits.get(this.fd);
    if (both?.[this.direction] !== this) return;
    delete both[this.direction];
    rewatch(this.fd);
  }
}

/** Waits until a transfer that has found `fd` not ready `failures` times is worth trying again. */
export function* untilReady(fd: Fd, direction: Direction, failures: number): Steps<void> {
  if (!(yield* step(new ReadyWait(fd, direction)))) yield* backOff(failures);
}
