/**
 * Reading by path: whole, in chunks, and in lines.
 * @module
 */
import { AT_POSITION, Open, type Path } from "../../ffi/os.ts";
import { runtime } from "../../ffi/runtime/mod.ts";
import { checkInteger, checkOptions, checkSignal } from "../arguments.ts";
import { joinInto } from "../bytes.ts";
import { explain } from "../explain.ts";
import { callInTurn, pin } from "../service/path_queues.ts";
import { Job } from "../service/queue.ts";
import { requests } from "../service/requests/mod.ts";
import type { Opened } from "../service/requests/opening.ts";
import { MAX_FILE_BYTES, tooLarge } from "../service/requests/whole_files.ts";
import { Call } from "../service/tasks/call.ts";
import { Plan, type Steps } from "../service/tasks/plan.ts";
import { runSync } from "../service/tasks/task.ts";
import { ChunkReader } from "../streams/chunk_reader.ts";
import { closingAfter, Descriptor } from "../streams/descriptor.ts";
import { CHUNK_SIZE } from "../streams/peer_transfers.ts";
import { failedSource, iterate, lazySource, type Source, toReadableStream } from "../streams/source.ts";
import { Decoder } from "../text/decoder.ts";
import { checkReadEncoding } from "../text/encodings.ts";
import { LineSplitter } from "../text/line_splitter.ts";
import { forReading, openDescriptor } from "./opening.ts";
import type { AbortOptions, ReadTextOptions } from "./options.ts";
import { inTurnSync } from "./path_calls.ts";

const { failure } = requests.readFile;

/** Large enough that a web stream's own cost for each chunk does not count. */
const LARGEST_CHUNK = 256 << 10;

function* collect(descriptor: Descriptor, signal: AbortSignal | undefined): Steps<Uint8Array> {
  const chunks = [];
  for (let length = 0; length <= MAX_FILE_BYTES;) {
    signal?.throwIfAborted();
    const chunk = yield* descriptor.readBytes(CHUNK_SIZE, AT_POSITION);
    if (chunk.length === 0) return joinInto(runtime().allocateUnfilled(length), chunks);
    chunks.push(chunk);
    length += chunk.length;
  }
  throw tooLarge();
}

/** Reads a FIFO or a device until it ends, and closes it. */
function readToEnd(opened: Opened, path: Path, signal: AbortSignal | undefined): Plan<Uint8Array> {
  const descriptor = new Descriptor(opened, Open.read, path);
  return new Plan(closingAfter(descriptor, collect(descriptor, signal)));
}

/** The content of the file. */
export async function readBytes(path: Path, options: AbortOptions | undefined): Promise<Uint8Array> {
  const signal = checkSignal(checkOptions(options).signal);
  try {
    const pinned = pin(path);
    const content = await callInTurn(pinned, new Call(requests.readFile, [pinned]), signal);
    if (!(content instanceof Uint8Array)) return await new Job(readToEnd(content, path, signal), [], signal).promise;
    signal?.throwIfAborted();
    return content;
  } catch (error) {
    throw explain(error, failure, path);
  }
}

/** The twin of {@link readBytes}. */
export function readBytesSync(path: Path, options: AbortOptions | undefined): Uint8Array {
  checkSignal(checkOptions(options).signal);
  return inTurnSync(failure, path, () => {
    const content = requests.readFile.run(path);
    return content instanceof Uint8Array ? content : runSync(readToEnd(content, path, undefined));
  });
}

/** A decoder for the file, as `options` ask. */
export function decoderFor(path: Path, options: ReadTextOptions | undefined): Decoder {
  return new Decoder(checkReadEncoding(checkOptions(options).encoding), path);
}

/** The lines of a whole file. */
export function linesOf(text: string, path: Path): string[] {
  return new LineSplitter(path).split(text, true);
}

function chunksOf(path: Path, start?: number, end?: number, largestChunk?: number): Source<Uint8Array> {
  const opening = forReading(path);
  return lazySource(async (signal) =>
    new ChunkReader(await openDescriptor({ ...opening, signal }), start, end, largestChunk)
  );
}

/** Streams `[start, end)` of the file. */
export function streamChunks(path: Path, start: unknown = 0, end?: unknown): ReadableStream<Uint8Array> {
  try {
    const from = checkInteger(start, "start");
    const to = end === undefined ? Infinity : checkInteger(end, "end", from);
    return toReadableStream(chunksOf(path, from, to, LARGEST_CHUNK));
  } catch (error) {
    return toReadableStream(failedSource(error));
  }
}

/** Streams the lines of the file. */
export function streamLines(path: Path, options: ReadTextOptions | undefined): AsyncIterableIterator<string> {
  return iterate(() => {
    const decoder = decoderFor(path, options);
    const splitter = new LineSplitter(path);
    const chunks = chunksOf(path);
    let hasEnded = false;
    async function next(): Promise<string[] | undefined> {
      const chunk = hasEnded ? undefined : await chunks.next();
      // Once closed, what is left over is not the end of the file.
      if (hasEnded) return undefined;
      hasEnded = chunk === undefined;
      return splitter.split(decoder.decode(chunk ?? new Uint8Array(0), hasEnded), hasEnded);
    }
    function close(): Promise<void> {
      hasEnded = true;
      return chunks.close();
    }
    return [{ next, close }, checkSignal(options?.signal)];
  });
}
