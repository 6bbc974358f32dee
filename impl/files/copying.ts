/**
 * Copying by path. Between regular files it is one request; with a FIFO or a device it goes chunk by chunk.
 * @module
 */
import { paths } from "../../ffi/mod.ts";
import { AT_POSITION, Open, type Path } from "../../ffi/os.ts";
import { catchUpWithWriters, pin, queuesOf, writersOf } from "../service/path_queues.ts";
import { Job, Queue } from "../service/queue.ts";
import { requests } from "../service/requests/mod.ts";
import { call } from "../service/tasks/call.ts";
import { Plan, step, type Steps } from "../service/tasks/plan.ts";
import { runSync } from "../service/tasks/task.ts";
import { closingAfter, type Descriptor } from "../streams/descriptor.ts";
import { CHUNK_SIZE } from "../streams/peer_transfers.ts";
import { finishOpening } from "./opening.ts";
import { explaining, failingAs, inTurnSync, onPathsSync } from "./path_calls.ts";

function* open(path: Path, flags: number): Steps<Descriptor> {
  const opening = { path, pinned: path, flags, permissions: 0o666, signal: undefined };
  return yield* finishOpening(yield* call(requests.open, path, flags, opening.permissions), opening);
}

function* pour(source: Descriptor, target: Descriptor): Steps<void> {
  for (let chunk; (chunk = yield* source.readBytes(CHUNK_SIZE, AT_POSITION)).length > 0;) {
    yield* step(target.write(chunk, AT_POSITION));
  }
}

function* pourInto(source: Descriptor, to: Path): Steps<void> {
  const target = yield* open(to, Open.write | Open.create | Open.truncate);
  yield* closingAfter(target, pour(source, target));
}

function* copyInChunks(from: Path, to: Path): Steps<void> {
  const source = yield* open(from, Open.read);
  yield* closingAfter(source, pourInto(source, to));
}

function copying(to: Path): typeof requests.copyFile {
  return failingAs(`Cannot copy file to '${paths.fromString(to)}'`, requests.copyFile);
}

/** Copies the content of `from` to `to`. */
export function copy(from: Path, to: Path): Promise<void> {
  return explaining(copying(to).failure, from, async () => {
    const ends = [pin(from), pin(to)] as const;
    const queues = queuesOf(ends);
    let inChunks: Promise<void> | undefined;
    function* begin(): Steps<void> {
      const peers = yield* call(requests.copyFile, ...ends);
      if (peers === undefined) return;
      // A regular file's later calls wait for the copy. A FIFO's must not: one of them may be its other end.
      const rest = new Plan(copyInChunks(...ends), { writes: true });
      const [fromPeer, toPeer] = peers;
      if (!fromPeer) inChunks = queues[0].continueWith(rest, [writersOf(ends[1])]);
      else if (!toPeer) inChunks = queues[1].continueWith(rest);
      // Not among the target's writers, whom a silent source would hold up for ever.
      else inChunks = queues[0].continueIn([new Queue()], rest).promise;
    }
    await new Job(new Plan(begin(), { writes: true, bounded: true }), [...new Set(queues)]).promise;
    await inChunks;
  });
}

/** The twin of {@link copy}. */
export function copySync(from: Path, to: Path): void {
  const request = copying(to);
  if (onPathsSync(request, from, to) !== undefined) {
    inTurnSync(request.failure, from, () => (catchUpWithWriters(to), runSync(new Plan(copyInChunks(from, to)))));
  }
}
