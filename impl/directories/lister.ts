import { paths } from "../../ffi/mod.ts";
import type { Path } from "../../ffi/os.ts";
import { checkFlag, checkFunction, checkOptions, checkSignal } from "../arguments.ts";
import type { FileSystemException } from "../exceptions.ts";
import { explain } from "../explain.ts";
import { explaining, inTurnSync } from "../files/path_calls.ts";
import { pin, queueOf } from "../service/path_queues.ts";
import { Job } from "../service/queue.ts";
import { type Batch, closeLevels, type Level, type Listing, type Section } from "../service/requests/listing.ts";
import { requests } from "../service/requests/mod.ts";
import { Call } from "../service/tasks/call.ts";
import { runSync, type Task } from "../service/tasks/task.ts";
import { unpackError } from "../service/transport/protocol.ts";
import { spend } from "../service/turn.ts";
import type { Source } from "../streams/source.ts";

/** Options of `Directory.list`. */
export interface ListOptions {
  /** List subdirectories too, each right after its own entry. */
  recursive?: boolean;
  /** Report a link as what it leads to, unless it is broken or leads back to an ancestor. Default true. */
  followLinks?: boolean;
  /** Ends the listing with the signal's reason. */
  signal?: AbortSignal;
  /** Gets the error of each unreadable subdirectory, and the listing carries on. Without it, the first ends it. */
  onError?: (error: FileSystemException) => void;
}

const { failure } = requests.startListing;

/** Releases the directories of a listing that was dropped before its end. */
const dropped = new FinalizationRegistry(closeLevels);

/**
 * One listing of a directory, whose entries `make` turns into values.
 *
 * @example
 * ```ts
 * const names = new Lister(".", { recursive: true }, (_tag, path) => path).allSync();
 * ```
 */
export class Lister<T> implements Source<T[]> {
  readonly signal: AbortSignal | undefined;
  readonly #path: Path;
  readonly #listing: Listing;
  readonly #onError: ListOptions["onError"];
  readonly #make: (tag: string, path: Path) => T;
  /** Outermost first. While a request is out, its port has the innermost. */
  readonly #levels: Level[] = [];
  /** Not yet turned into values, last first. */
  #sections: Section[] = [];
  #hasStarted = false;
  #isClosed = false;
  /** The one batch that is fetched while the caller works on the last. */
  #ahead: Promise<Section[]> | undefined;

  constructor(path: Path, options: ListOptions | undefined, make: (tag: string, path: Path) => T) {
    const { recursive, followLinks, signal, onError } = checkOptions(options);
    this.#path = path;
    this.#listing = {
      root: pin(path === "" ? "." : path),
      recursive: checkFlag(recursive, "recursive"),
      followLinks: checkFlag(followLinks, "followLinks", true),
    };
    this.#onError = onError === undefined ? undefined : checkFunction(onError, "onError");
    this.#make = make;
    this.signal = checkSignal(signal);
  }

  /** Every entry, fetched on this thread. */
  allSync(): T[] {
    const values: T[] = [];
    try {
      while (this.#hasMore) {
        this.#sections = inTurnSync(failure, this.#path, () => this.#absorb(runSync(this.#request())));
        while (this.#sections.length > 0) this.#unpack(values);
      }
    } finally {
      closeLevels(this.#levels);
    }
    return values;
  }

  async next(): Promise<T[] | undefined> {
    if (this.#sections.length === 0) {
      if (!this.#hasStarted) dropped.register(this, this.#levels, this);
      const batch = this.#ahead ??= this.#fetch();
      if (batch === undefined) return undefined;
      this.#sections = await batch;
      if (this.#isClosed) return undefined;
      this.#ahead = this.#fetch();
      // Its failure is met when it is awaited.
      this.#ahead?.catch(() => {});
    }
    const values: T[] = [];
    this.#unpack(values);
    spend(values.length >> 3);
    return values;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#ahead?.catch(() => {});
    dropped.unregister(this);
    const open = this.#levels.splice(0).filter((level) => level.stream !== undefined).map(({ stream }) => ({ stream }));
    if (open.length > 0) await this.#run(() => new Job(new Call(requests.stopListing, [open]), []).promise);
  }

  get #hasMore(): boolean {
    return !this.#isClosed && (!this.#hasStarted || this.#levels.length > 0);
  }

  #request(): Task<Batch> {
    this.#hasStarted = true;
    const level = this.#levels.pop();
    if (level === undefined) return new Call(requests.startListing, [this.#listing]);
    return new Call(requests.continueListing, [this.#listing, this.#levels.map(({ identity }) => identity), level]);
  }

  #fetch(): Promise<Section[]> | undefined {
    if (!this.#hasMore) return undefined;
    return this.#run(async () => {
      // Only the first request waits for its turn on the path, which may take any time.
      const [queues, signal] = this.#hasStarted ? [[]] : [[queueOf(this.#listing.root)], this.signal];
      return this.#absorb(await new Job(this.#request(), queues, signal).promise);
    });
  }

  #run<R>(work: () => Promise<R>): Promise<R> {
    return explaining(failure, this.#path, work);
  }

  #absorb([sections, levels]: Batch): Section[] {
    for (const level of levels) this.#levels.push(level);
    return sections.reverse();
  }

  /** Deals with an error that is next, or else adds the values up to the next error, which must come after them. */
  #unpack(values: T[]): void {
    const top = this.#path === "" ? "." : this.#path;
    for (let isFirst = true, section; (section = this.#sections.at(-1)) !== undefined; isFirst = false) {
      const [below, entries, packedError] = section;
      if (packedError !== undefined && !isFirst) return;
      this.#sections.pop();
      const directory = below === "" ? top : paths.join(top, below);
      if (packedError !== undefined) this.#report(explain(unpackError(packedError), failure, directory));
      const prefix = paths.join(directory, "");
      for (let start = 0, end; (end = entries.indexOf("\0", start)) >= 0; start = end + 1) {
        values.push(this.#make(entries[start], prefix + entries.slice(start + 1, end)));
      }
    }
  }

  #report(error: unknown): void {
    if (this.#onError === undefined) throw error;
    this.#onError(error as FileSystemException);
  }
}
