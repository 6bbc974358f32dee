import { os, paths } from "../../ffi/mod.ts";
import { AT_POSITION, type EntryType, type Fd, MAX_TRANSFER, Open, type Path } from "../../ffi/os.ts";
import { runtime } from "../../ffi/runtime/mod.ts";
import { warn } from "../../ffi/runtime/node_api.ts";
import { firstOf } from "../bytes.ts";
import { BriefWait } from "../service/brief_wait.ts";
import { requests } from "../service/requests/mod.ts";
import type { Opened } from "../service/requests/opening.ts";
import { quietly } from "../service/requests/transfers.ts";
import { Call, requireIntact } from "../service/tasks/call.ts";
import { Plan, step, type Steps } from "../service/tasks/plan.ts";
import type { Task } from "../service/tasks/task.ts";
import { MAX_INLINE_BYTES } from "../service/transport/feed.ts";
import { readChunk, readSome, writeEverything } from "./peer_transfers.ts";

/** What has gone through one descriptor. */
export interface Usage {
  readonly path: string;
  bytesRead: number;
  bytesWritten: number;
  readCount: number;
  writeCount: number;
}

/** Those of the descriptors that were opened by a path and are open now. */
export const usages: Set<Usage> = new Set();

const forgotten = new FinalizationRegistry<{ fd: Fd; usage: Usage }>(({ fd, usage }) => {
  usages.delete(usage);
  quietly(() => os().close(fd));
  warn(`Closed '${usage.path}', which was garbage-collected while open. Close it, or declare it with \`await using\`.`);
});

/** Throws for an append that no single system call could make. */
export function checkAppendable(bytes: Uint8Array): void {
  if (bytes.length > MAX_TRANSFER) {
    throw new RangeError(`bytes must be at most ${MAX_TRANSFER} long to be appended whole`);
  }
}

/** What is known of a descriptor that is no file. */
export function endpointOf(fd: Fd, type: "pipe" | "unixDomainSock"): Opened {
  return { fd, type, identity: "", local: false, size: 0 };
}

/**
 * The one owner of an open descriptor, and the tasks that use it. Whoever runs such a task keeps this object reachable
 * meanwhile, and closes only after it, so no task can meet a recycled number.
 *
 * @example
 * ```ts
 * import { runSync } from "../service/tasks/task.ts";
 *
 * declare const descriptor: Descriptor;
 * const count = runSync(descriptor.read(new Uint8Array(16), 0));
 * runSync(descriptor.close());
 * ```
 */
export class Descriptor {
  readonly fd: Fd;
  readonly type: EntryType;
  readonly identity: string;
  readonly local: boolean;
  readonly wasEmpty: boolean;
  readonly usage: Usage;
  readonly briefWait: BriefWait = new BriefWait();
  /** False once a task to close it has been made. */
  isOpen = true;
  /** Whether its number has been given out, so that there may be copies. */
  isShared = false;

  /** `flags` are those of `Open`. `path` is for messages: one in angle brackets stands for none. */
  constructor(opened: Opened, readonly flags: number, readonly path: Path) {
    ({ fd: this.fd, type: this.type, identity: this.identity, local: this.local } = opened);
    this.wasEmpty = opened.size === 0;
    this.usage = { path: paths.fromString(path), bytesRead: 0, bytesWritten: 0, readCount: 0, writeCount: 0 };
    if (opened.identity !== "") usages.add(this.usage);
    forgotten.register(this, { fd: this.fd, usage: this.usage }, this);
  }

  /** The number, made fit for another program to use; -1 once closed. */
  share(): Fd {
    if (!this.isOpen) return -1;
    os().setBlocking(this.fd);
    this.isShared = true;
    return this.fd;
  }

  /** Fills `buffer` as far as a file goes, or with what a peer has sent, and gives the count. */
  read(buffer: Uint8Array, offset: number): Task<number> {
    if (this.#hasPeer(offset)) return new Plan(this.#countRead(readSome(this, buffer)));
    if (buffer.length <= MAX_INLINE_BYTES) return new FileRead(this, offset, buffer);
    return new Plan(this.#readInPieces(buffer, buffer.length, offset), { bounded: true });
  }

  /** As {@link read}, into new memory, for at most `limit` bytes. */
  *readBytes(limit: number, offset: number): Steps<Uint8Array> {
    if (limit === 0) return new Uint8Array(0);
    if (this.#hasPeer(offset)) {
      const chunk = yield* readChunk(this, limit);
      this.noteRead(chunk.length);
      return chunk;
    }
    const buffer = runtime().allocateUnfilled(limit);
    return firstOf(buffer, yield* step(this.read(buffer, offset)));
  }

  /** Writes all of `bytes`. */
  write(bytes: Uint8Array, offset: number): Task<void> {
    if (this.#hasPeer(offset)) return new Plan(this.#writeToPeer(bytes, bytes.length), { writes: true });
    if (this.flags & Open.append) checkAppendable(bytes);
    return new FileWrite(this, offset, bytes);
  }

  /** Closes the descriptor. The task must be run, and only one may be made. */
  close(): Task<unknown> {
    const fd = this.release();
    if (this.type === "pipe" || this.type === "unixDomainSock") return new Call(requests.closeStream, [fd]);
    return new Call(requests.close, [fd], this.local && !(this.flags & Open.write));
  }

  /** Gives up ownership: the caller must close the number. */
  release(): Fd {
    this.isOpen = false;
    forgotten.unregister(this);
    usages.delete(this.usage);
    return this.fd;
  }

  /** Counts a read. */
  noteRead(count: number): void {
    this.usage.readCount++;
    this.usage.bytesRead += count;
  }

  /** Counts a write. */
  noteWrite(count: number): void {
    this.usage.writeCount++;
    this.usage.bytesWritten += count;
  }

  #hasPeer(offset: number): boolean {
    return this.type !== "file" && offset === AT_POSITION;
  }

  *#countRead(steps: Steps<number>): Steps<number> {
    const count = yield* steps;
    this.noteRead(count);
    return count;
  }

  *#writeToPeer(bytes: Uint8Array, length: number): Steps<void> {
    yield* writeEverything(this, bytes, length);
    this.noteWrite(length);
  }

  /** Pieces keep memory flat, and let timers run during a long read from the cache. */
  *#readInPieces(buffer: Uint8Array, length: number, offset: number): Steps<number> {
    let filled = 0;
    while (filled < length) {
      requireIntact(buffer, length);
      const piece = buffer.subarray(filled, filled + MAX_INLINE_BYTES);
      const at = offset === AT_POSITION ? offset : offset + filled;
      const count = yield* step(new Call(requests.read, [this.fd, at, piece], this.local));
      filled += count;
      if (count < MAX_INLINE_BYTES) break;
    }
    this.noteRead(filled);
    return filled;
  }
}

class FileRead extends Call<[Fd, number, Uint8Array], number> {
  constructor(readonly descriptor: Descriptor, offset: number, buffer: Uint8Array) {
    super(requests.read, [descriptor.fd, offset, buffer], descriptor.local);
  }

  override succeed(count: number): void {
    this.descriptor.noteRead(count);
    super.succeed(count);
  }
}

class FileWrite extends Call<Parameters<typeof requests.write.run>, void> {
  readonly #length: number;

  constructor(readonly descriptor: Descriptor, offset: number, bytes: Uint8Array) {
    super(descriptor.flags & Open.append ? requests.append : requests.write, [descriptor.fd, offset, bytes]);
    this.#length = bytes.length;
  }

  override succeed(): void {
    this.descriptor.noteWrite(this.#length);
    super.succeed();
  }
}

/** Runs `steps` and then closes `descriptor`. If both fail, the first error is the one reported. */
export function* closingAfter<T>(descriptor: Descriptor, steps: Steps<T>): Steps<T> {
  let result;
  try {
    result = yield* steps;
  } catch (error) {
    yield descriptor.close();
    throw error;
  }
  yield* step(descriptor.close());
  return result;
}
