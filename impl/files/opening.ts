/**
 * Opening a path for a handle, a stream or a sink. Only the first attempt holds the path's queue: a FIFO's writer
 * waits for a reader outside it, or that reader could never come from this thread.
 * @module
 */
import { os } from "../../ffi/mod.ts";
import { Open, type Path } from "../../ffi/os.ts";
import { SystemError } from "../../ffi/system_error.ts";
import { pin, queueOf } from "../service/path_queues.ts";
import { Job, type Queue } from "../service/queue.ts";
import { requests } from "../service/requests/mod.ts";
import { NO_READER, type Opened } from "../service/requests/opening.ts";
import { Call, call } from "../service/tasks/call.ts";
import { backOff } from "../service/tasks/pauses.ts";
import { Plan, type Steps } from "../service/tasks/plan.ts";
import { runSync } from "../service/tasks/task.ts";
import { Descriptor } from "../streams/descriptor.ts";
import { Outlet } from "../streams/outlet.ts";
import { explaining, inTurnSync } from "./path_calls.ts";

const { failure } = requests.open;

/** What to open, and how. */
export interface Opening {
  /** As the caller gave it. */
  path: Path;
  /** As it is to be opened. */
  pinned: Path;
  flags: number;
  permissions: number;
  signal: AbortSignal | undefined;
}

/** Goes on from the result of a first attempt until the file is open. No event tells of a FIFO's reader. */
export function* finishOpening(first: Opened | typeof NO_READER, opening: Opening): Steps<Descriptor> {
  const { path, pinned, flags, signal } = opening;
  let opened = first;
  for (let failures = 0; opened === NO_READER; failures++) {
    signal?.throwIfAborted();
    yield* backOff(failures);
    opened = yield* call(requests.open, pinned, flags & ~(Open.create | Open.truncate), 0);
    if (opened !== NO_READER && opened.type !== "pipe") {
      yield new Call(requests.close, [opened.fd], false);
      throw os().error("ENOENT").during("Cannot open file: the FIFO was replaced while waiting for a reader");
    }
  }
  return new Descriptor(opened, flags, path);
}

/** Opens a file in its path's call order. */
export function openDescriptor(opening: Opening): Promise<Descriptor> {
  const { path, pinned, flags, permissions, signal } = opening;
  return explaining(failure, path, async () => {
    const first = await queueOf(pinned).run(new Call(requests.open, [pinned, flags, permissions]), signal);
    if (first !== NO_READER) return new Descriptor(first, flags, path);
    return await new Job(new Plan(finishOpening(first, opening)), [], signal).promise;
  });
}

/** The twin of {@link openDescriptor}. */
export function openDescriptorSync(opening: Opening): Descriptor {
  const { path, flags, permissions } = opening;
  return inTurnSync(failure, path, () => {
    const first = requests.open.run(path, flags, permissions);
    return first === NO_READER ? runSync(new Plan(finishOpening(first, opening))) : new Descriptor(first, flags, path);
  });
}

/** The path of a file that opening may have created, and whose directory entry may not be on the disk yet. */
export function newEntryOf({ pinned, flags }: Opening, { type, wasEmpty }: Descriptor): Path | undefined {
  return flags & Open.create && type === "file" && wasEmpty ? pinned : undefined;
}

/** An {@link Opening} of `path` for reading, as the working directory now stands. */
export function forReading(path: Path): Opening {
  return { path, pinned: pin(path), flags: Open.read, permissions: 0, signal: undefined };
}

/**
 * A sink's outlet that opens its file.
 *
 * @example
 * ```ts
 * import { Spool } from "../streams/spool.ts";
 *
 * declare const opening: Opening;
 * const spool = new Spool(new FileOutlet(opening));
 * ```
 */
export class FileOutlet extends Outlet {
  readonly #opening: Opening;
  readonly #first: Call<[Path, number, number], Opened | typeof NO_READER>;

  constructor(opening: Opening) {
    super(opening.path);
    this.signal = opening.signal;
    this.#opening = opening;
    this.#first = new Call(requests.open, [opening.pinned, opening.flags, opening.permissions]);
  }

  override get bounded(): boolean {
    if (this.descriptor !== undefined || !this.#first.settled) return super.bounded;
    return this.#first.failed || this.#first.result()?.type === "file";
  }

  override open(queue: Queue): Steps<void> {
    // The next step reports either failure.
    try {
      new Job(this.#first, [queueOf(this.#opening.pinned), queue], this.signal).promise.catch(() => {});
    } catch (error) {
      this.#first.fail(error);
    }
    return this.#finishOpening();
  }

  *#finishOpening(): Steps<void> {
    try {
      this.descriptor = yield* finishOpening(this.#first.result(), this.#opening);
    } catch (error) {
      throw error instanceof SystemError ? error.during(failure) : error;
    }
  }
}
