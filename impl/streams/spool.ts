import { warn } from "../../ffi/runtime/node_api.ts";
import { checkBytes, copyOf } from "../bytes.ts";
import { explain } from "../explain.ts";
import { Queue } from "../service/queue.ts";
import { afterCaller } from "../service/tasks/pauses.ts";
import { Plan, type Steps } from "../service/tasks/plan.ts";
import { shareTurn } from "../service/turn.ts";
import type { Payload } from "../text/encoder.ts";
import { Gather } from "./gather.ts";
import type { Outlet } from "./outlet.ts";
import { type Failure, reportIfExiting, reportUnheardAtExit, unheard } from "./unheard_failures.ts";

/** A writer that heeds back-pressure waits while more than this is unwritten. */
const HIGH_WATER = 1 << 20;

/** Ends a wait for a FIFO's reader when there is nothing to send it. */
const NOTHING_TO_SEND = Symbol("nothing to send");

/**
 * The working part of a sink: gathers writes, passes them to an outlet in order, and keeps the first failure.
 *
 * @example
 * ```ts
 * declare const outlet: Outlet;
 * const spool = new Spool(outlet);
 * spool.add("text");
 * spool.close();
 * await spool.done;
 * ```
 */
export class Spool {
  /** Whether {@link close} has been called. */
  isClosed = false;
  readonly #queue = new Queue();
  readonly #ending = Promise.withResolvers<void>();
  #gather: Gather | undefined;
  /** Of the latest job. Jobs never reject. */
  #latest: Promise<void> = Promise.resolve();
  #beforeLatest: Promise<void> = this.#latest;
  #backlog = 0;
  #hasEnded = false;
  #failure: Failure | undefined;
  #done: Promise<void> | undefined;
  #hasWarned = false;
  /** Ends the wait of {@link pour}. */
  #onFailure: (() => void) | undefined;
  readonly #onAbort = () => this.abort(this.outlet.signal!.reason);

  constructor(readonly outlet: Outlet) {
    reportUnheardAtExit();
    outlet.signal?.addEventListener("abort", this.#onAbort);
    const opening = outlet.open(this.#queue);
    if (opening !== undefined) this.#enqueue(opening);
  }

  /** Settles when the outlet is closed. From here on a failure is the business of whoever holds this promise. */
  get done(): Promise<void> {
    return this.#done ??= this.#ending.promise.then(() => this.#throwIfFailed());
  }

  /** Whether there is a failure that the owner has been told of. */
  get failureWasHeard(): boolean {
    return this.#failure !== undefined && !unheard.has(this.#failure);
  }

  /** Queues bytes that nobody else will change. */
  add(payload: Payload): void {
    if (this.#failure !== undefined) return this.#warnOfLoss(this.#failure);
    if (payload.length === 0) return;
    this.#backlog += payload.length;
    if (!this.#gather?.tryAdd(payload)) this.#enqueue(this.#write(this.#gather = new Gather(payload)));
  }

  /** Resolves when all that was added is written. */
  async flush(): Promise<void> {
    await this.#latest;
    await shareTurn();
    this.#throwIfFailed();
  }

  /** Adds a copy of a stream's chunk, and resolves when more may be added without the backlog growing. */
  async feed(chunk: unknown): Promise<void> {
    try {
      if (this.#failure === undefined) this.add(copyOf(checkBytes(chunk, "each chunk")));
    } catch (error) {
      this.failAfterWrites(error, true);
      return await this.flush();
    }
    if (this.#backlog > HIGH_WATER) await this.#beforeLatest;
    if (this.#backlog > HIGH_WATER || this.#failure !== undefined) await this.flush();
  }

  /** Writes all of `source`. A failure here does not wait for a silent source, which is left at its next chunk. */
  async pour(source: AsyncIterable<unknown>): Promise<void> {
    await new Promise<void>((resolve) => {
      this.#onFailure = resolve;
      this.#feedAll(source).then(resolve);
      if (this.#failure !== undefined) resolve();
    });
    await this.flush();
  }

  /** Closes the outlet once all that was added is written. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.#isUnused) this.#queue.cancelWaits(NOTHING_TO_SEND);
    this.#enqueue(this.#end());
  }

  /** Fails with `error` once all that was added is written. `isKnown` says that the owner need not be told of it. */
  failAfterWrites(error: unknown, isKnown: boolean): void {
    if (this.#isUnused) {
      this.#noteFailure(error, isKnown);
      this.#queue.cancelWaits(NOTHING_TO_SEND);
    }
    this.#gather?.seal();
    this.#enqueue(this.#end(() => this.#noteFailure(error, isKnown)));
  }

  /** Fails at once, at the owner's wish, and drops what is unwritten. */
  abort(reason: unknown): void {
    if (this.#hasEnded) return;
    this.#noteFailure(reason, true);
    this.#queue.cancelWaits(reason);
    this.#enqueue(this.#end());
  }

  /** Whether opening is all that has been queued. */
  get #isUnused(): boolean {
    return this.#gather === undefined && this.#failure === undefined;
  }

  async #feedAll(source: AsyncIterable<unknown>): Promise<void> {
    try {
      for await (const chunk of source) await this.feed(chunk);
    } catch (error) {
      // A file that lacks the rest of its stream must not go on to close as a success.
      this.failAfterWrites(error, true);
    }
  }

  #enqueue(steps: Steps<void>): void {
    const plan = new Plan(this.#guarded(steps), { writes: true, bounded: () => this.outlet.bounded });
    this.#beforeLatest = this.#latest;
    this.#latest = this.#queue.run(plan);
    reportIfExiting();
  }

  *#guarded(steps: Steps<void>): Steps<void> {
    if (this.#hasEnded) return;
    try {
      yield* steps;
    } catch (error) {
      if (error !== NOTHING_TO_SEND) this.#noteFailure(explain(error, "write failed", this.outlet.path), false);
      yield* this.#end();
    }
  }

  *#write(gather: Gather): Steps<void> {
    yield* afterCaller();
    if (this.#failure === undefined) yield* this.outlet.write(gather.seal());
    this.#backlog -= gather.size;
  }

  *#end(first?: () => void): Steps<void> {
    first?.();
    this.#hasEnded = true;
    this.outlet.signal?.removeEventListener("abort", this.#onAbort);
    try {
      yield* this.outlet.close();
    } catch (error) {
      this.#noteFailure(explain(error, "Cannot close file", this.outlet.path), false);
    }
    this.#ending.resolve();
  }

  #noteFailure(error: unknown, isKnown: boolean): void {
    if (this.#failure !== undefined) return;
    this.#failure = { error };
    if (!isKnown) unheard.add(this.#failure);
    this.#onFailure?.();
  }

  #throwIfFailed(): void {
    if (this.#failure === undefined) return;
    unheard.delete(this.#failure);
    throw this.#failure.error;
  }

  /** A logger may run for months without reaching its `close`. */
  #warnOfLoss(failure: Failure): void {
    if (this.#hasWarned || !unheard.has(failure) || this.#done !== undefined) return;
    this.#hasWarned = true;
    warn(`An IOSink is dropping writes since it failed: ${failure.error}`);
  }
}
