import { AT_POSITION } from "../../ffi/os.ts";
import { explain } from "../explain.ts";
import { Queue } from "../service/queue.ts";
import { Plan, type Steps } from "../service/tasks/plan.ts";
import type { Descriptor } from "./descriptor.ts";
import { CHUNK_SIZE } from "./peer_transfers.ts";
import type { Source } from "./source.ts";

/** Ends the waits of a reader that is being closed, which is no error. */
const CLOSED = Symbol("closed");

/**
 * Reads `[start, end)` of a descriptor in chunks that are never empty, and then closes it.
 *
 * @example
 * ```ts
 * declare const descriptor: Descriptor;
 * const reader = new ChunkReader(descriptor);
 * for (let chunk; (chunk = await reader.next());) console.log(chunk.length);
 * ```
 */
export class ChunkReader implements Source<Uint8Array> {
  /** Thrown in place of the end, by one who closes the reader on data that it was meant to get. */
  loss: Error | undefined;
  readonly #queue = new Queue();
  #offset: number;
  #remaining: number;
  /** Begins small, since most files are. */
  #chunkSize = CHUNK_SIZE;
  #closing: Promise<void> | undefined;

  constructor(readonly descriptor: Descriptor, start = 0, end = Infinity, readonly largestChunk: number = CHUNK_SIZE) {
    // Without offsets it works on what cannot seek, too.
    this.#offset = start === 0 ? AT_POSITION : start;
    this.#remaining = end - start;
  }

  async next(): Promise<Uint8Array | undefined> {
    try {
      const chunk = await this.#queue.run(new Plan(this.#read()));
      if (chunk !== undefined && chunk.length > 0) return chunk;
    } catch (error) {
      await this.close().catch(() => {});
      if (error !== CLOSED) throw explain(error, "read failed", this.descriptor.path);
    }
    await this.close();
    if (this.loss !== undefined) throw this.loss;
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  *#read(): Steps<Uint8Array | undefined> {
    if (!this.descriptor.isOpen) return undefined;
    const chunk = yield* this.descriptor.readBytes(Math.min(this.#remaining, this.#chunkSize), this.#offset);
    this.#chunkSize = chunk.length === this.#chunkSize ? this.largestChunk : CHUNK_SIZE;
    this.#remaining -= chunk.length;
    if (this.#offset !== AT_POSITION) this.#offset += chunk.length;
    return chunk;
  }

  async #close(): Promise<void> {
    const closing = this.descriptor.close();
    this.#queue.cancelWaits(CLOSED);
    try {
      await this.#queue.run(closing);
    } catch (error) {
      throw explain(error, "Cannot close file", this.descriptor.path);
    }
  }
}
