import { checkFunction, checkInteger, checkList, checkOptions, checkString, wrongType } from "../arguments.ts";
import { checkBytes, copyOf } from "../bytes.ts";
import { FileSystemException } from "../exceptions.ts";
import { inThisZone } from "../overrides/zones.ts";
import { awaited } from "../service/tasks/pauses.ts";
import type { Steps } from "../service/tasks/plan.ts";
import { encodeText } from "../text/encoder.ts";
import { checkWriteEncoding } from "../text/encodings.ts";
import { Outlet } from "./outlet.ts";
import { Spool } from "./spool.ts";

/** A destination of your own for an {@link IOSink}. Each call waits for the one before. */
export interface SinkConsumer {
  /** Takes the next bytes, and may keep them. */
  write(bytes: Uint8Array): void | Promise<void>;
  /** Called once: after the last write, or after a failure. An abort does not wait for a pending write. */
  close?(): void | Promise<void>;
}

/** Options of the {@link IOSink} constructor. */
export interface IOSinkOptions {
  /** utf-8 (the default), utf-16le, utf-16be, latin1 or ascii. */
  encoding?: string;
}

class ConsumerOutlet extends Outlet {
  readonly #write: SinkConsumer["write"];
  readonly #close: () => void | Promise<void>;

  constructor(consumer: SinkConsumer) {
    super("<sink>");
    checkFunction(consumer?.write, "consumer.write");
    this.#write = inThisZone((bytes) => consumer.write(bytes));
    this.#close = inThisZone(() => consumer.close?.());
  }

  override write(bytes: Uint8Array): Steps<void> {
    return awaited(this.#write(bytes.slice()));
  }

  override close(): Steps<void> {
    return awaited(this.#close());
  }
}

/** Lets one of the library's own outlets through the public constructor. */
export function asConsumer(outlet: Outlet): SinkConsumer {
  return outlet as unknown as SinkConsumer;
}

/** Fails `sink` with the error that `makeError` gives, if an `addStream` is under way. */
export let failStreaming: (sink: IOSink, makeError: () => unknown) => void;

/**
 * Takes bytes and text without making the caller wait, and writes them in order, small writes together.
 *
 * The first failure closes the sink and reaches {@link IOSink.done}, {@link IOSink.flush} and {@link IOSink.close}.
 * If none of them is ever used, it is printed at exit and the exit code is 1.
 *
 * @example
 * ```ts
 * import { File } from "@filewright/io";
 *
 * await using sink = new File("squares.txt").openWrite();
 * for (let n = 1; n <= 1000; n++) sink.writeln(n * n);
 * ```
 */
export class IOSink implements AsyncDisposable {
  readonly #spool: Spool;
  #encoding: string;
  #streaming: Promise<void> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;

  static {
    failStreaming = (sink, makeError) => sink.#streaming && sink.#spool.abort(makeError());
  }

  /** A sink over a destination of your own, as for a fake file in a test. */
  constructor(consumer: SinkConsumer, options?: IOSinkOptions) {
    this.#encoding = checkWriteEncoding(checkOptions(options).encoding);
    this.#spool = new Spool(consumer instanceof Outlet ? consumer : new ConsumerOutlet(consumer));
  }

  /** The encoding of text written from now on. */
  get encoding(): string {
    return this.#encoding;
  }

  set encoding(label: string) {
    this.#encoding = checkWriteEncoding(checkString(label, "encoding"));
  }

  /** Resolves when the sink has been closed, and rejects when it has failed. */
  get done(): Promise<void> {
    return this.#spool.done;
  }

  /** The sink as a web stream, with back-pressure. Closing or aborting that does the same to the sink. */
  get writable(): WritableStream<Uint8Array> {
    return this.#writable ??= new WritableStream({
      // `abort` below is not called while a write is waiting for the reader.
      start: ({ signal }) => signal?.addEventListener("abort", () => this.#spool.abort(signal.reason)),
      write: (bytes) => (this.#requireUsable(), this.#spool.feed(bytes)),
      close: () => this.close(),
      abort: (reason) => (this.#spool.abort(reason), this.done.catch(() => {})),
    });
  }

  /** Writes bytes. They are copied, so the array may be reused at once. */
  add(bytes: Uint8Array): void {
    this.#requireUsable();
    this.#spool.add(copyOf(checkBytes(bytes, "bytes")));
  }

  /** Writes `String(value)`. Throws, having written nothing, if the encoding cannot hold it. */
  write(value: unknown): void {
    const text = typeof value === "string" ? value : String(value);
    this.#requireUsable();
    this.#spool.add(encodeText(text, this.#encoding, this.#spool.outlet.path));
  }

  /** Writes `String(value)` and a line feed, as one write. */
  writeln(value: unknown = ""): void {
    this.write(`${typeof value === "string" ? value : String(value)}\n`);
  }

  /** Writes the values with `separator` between them, as one write. */
  writeAll(values: Iterable<unknown>, separator = ""): void {
    this.write(checkList(values, "values").map(String).join(checkString(separator, "separator")));
  }

  /** Writes the character with the Unicode code point `code`. */
  writeCharCode(code: number): void {
    this.write(String.fromCodePoint(checkInteger(code, "code", 0, 0x10ffff)));
  }

  /** Fails the sink with `error`, once what came before is written. */
  addError(error: unknown): void {
    this.#requireUsable();
    this.#spool.failAfterWrites(error, false);
  }

  /**
   * Writes all of `source`, at the destination's pace. Until then the sink takes nothing else; it stays open.
   * A source that fails fails the sink.
   */
  async addStream(source: AsyncIterable<Uint8Array>): Promise<void> {
    this.#requireUsable();
    const iterate = source?.[Symbol.asyncIterator] ?? (source as Partial<Iterable<unknown>>)?.[Symbol.iterator];
    if (typeof source !== "object" || iterate === undefined) throw wrongType("source", "an async iterable", source);
    try {
      await (this.#streaming = this.#spool.pour(source));
    } finally {
      this.#streaming = undefined;
    }
  }

  /** Resolves when all written so far has been handed to the OS. It does not wait for the disk. */
  async flush(): Promise<void> {
    this.#requireUnbound();
    await this.#spool.flush();
  }

  /** Writes what is left, closes the destination, and gives {@link IOSink.done}. Harmless to repeat. */
  close(): Promise<void> {
    if (this.#streaming !== undefined) return Promise.reject(this.#boundError());
    this.#spool.close();
    return this.done;
  }

  /** Closes the sink, after any `addStream`. A failure that the caller has already had is not thrown again. */
  async [Symbol.asyncDispose](): Promise<void> {
    // Whoever awaited one stream may begin the next before this resumes.
    while (this.#streaming !== undefined) await this.#streaming.catch(() => {});
    const isOldNews = this.#spool.failureWasHeard;
    this.#spool.close();
    await (isOldNews ? this.done.catch(() => {}) : this.done);
  }

  #requireUsable(): void {
    if (this.#spool.isClosed) throw new FileSystemException("StreamSink is closed", this.#spool.outlet.path);
    this.#requireUnbound();
  }

  #requireUnbound(): void {
    if (this.#streaming !== undefined) throw this.#boundError();
  }

  #boundError(): FileSystemException {
    return new FileSystemException("StreamSink is bound to a stream", this.#spool.outlet.path);
  }
}
