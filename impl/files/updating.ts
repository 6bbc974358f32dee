/**
 * An update: lock, read, change, save atomically, unlock.
 * @module
 */
import { paths } from "../../ffi/mod.ts";
import type { Fd, Path } from "../../ffi/os.ts";
import { now } from "../../ffi/runtime/timers.ts";
import { checkFlag, checkFunction, checkOptions, checkSignal, checkString } from "../arguments.ts";
import { checkBytes } from "../bytes.ts";
import { FileSystemException } from "../exceptions.ts";
import { inThisZone } from "../overrides/zones.ts";
import { busyQueueWithKey, pin, queueOf } from "../service/path_queues.ts";
import type { Queue } from "../service/queue.ts";
import { requests } from "../service/requests/mod.ts";
import { SIDECAR_LOCK } from "../service/requests/sidecars.ts";
import type { Claim } from "../service/requests/updates.ts";
import { Call, call } from "../service/tasks/call.ts";
import { awaited, isThenable, sleep } from "../service/tasks/pauses.ts";
import { Plan, step, type Steps } from "../service/tasks/plan.ts";
import { runSync, Task, WouldDeadlock } from "../service/tasks/task.ts";
import { UpdateScope } from "../service/update_scopes.ts";
import { LockHolder } from "../service/waits/lock_holders.ts";
import { Turn } from "../service/waits/lock_turn.ts";
import { waitForLock } from "../service/waits/lock_wait.ts";
import { Decoder } from "../text/decoder.ts";
import { bytesOf, encodeText } from "../text/encoder.ts";
import { checkUpdateEncoding } from "../text/encodings.ts";
import { checkPermissions } from "./file_mode.ts";
import type { UpdateOptions, UpdateTextOptions } from "./options.ts";
import { explaining, inTurnSync } from "./path_calls.ts";

const { failure } = requests.claimUpdate;

/**
 * A process that updates in a loop has the next lock before a waiter has woken, and waking costs more than an update.
 * So a waiter that was passed over sleeps between looks. After this long it asks for a turn, and the holder pauses.
 */
const PATIENCE_MS = 100;
const LONGEST_SLEEP_MS = 16;

/** Long enough for a waiter to get there, even on a busy machine. */
const COURTESY_MS = 10;

/** How a file's bytes look to `change`. */
export interface Format<T> {
  /** Gives a function that makes the content anew each time, so that `change` cannot spoil the result. */
  decode(bytes: Uint8Array): () => T;
  /** Checks what `change` returned, and gives the content to report and the bytes to save. */
  encode(content: unknown): [T, Uint8Array];
}

/** Bytes as they are. */
export const BYTES: Format<Uint8Array> = {
  decode: (bytes) => () => bytes.slice(),
  encode(content) {
    const bytes = checkBytes(content, "the result of change").slice();
    return [bytes, bytes];
  },
};

/** Text that is written back with the encoding and the byte-order mark that it was read with. */
export function textFormat(path: Path, options: UpdateTextOptions | undefined): Format<string> {
  const decoder = new Decoder(checkUpdateEncoding(checkOptions(options).encoding), path);
  return {
    decode(bytes) {
      const text = decoder.decodeAll(bytes);
      return () => text;
    },
    encode(content) {
      const text = checkString(content, "the result of change");
      const { encoding, hasMark } = decoder;
      // Checked without the mark first, so that an error's offset is one in the caller's text.
      const payload = encodeText(text, encoding, path);
      return [text, bytesOf(hasMark ? encodeText(`\ufeff${text}`, encoding, path) : payload)];
    },
  };
}

/** Waits for the jobs that a queue has now. An abort does not end that, but a deadlock does. */
class QueueDone extends Task<void> {
  constructor(readonly queue: Queue) {
    super();
    // Here, because a sync call that takes the wait over and is refused has not started it.
    Promise.allSettled(queue.jobs.toArray().map((job) => job.promise)).then(() => this.succeed());
  }

  override get bounded(): boolean {
    return false;
  }

  override start(): void {}

  override cancel(reason: unknown): void {
    if (reason instanceof WouldDeadlock) this.fail(reason);
  }

  override finishNow(): void {
    this.queue.finishNow();
    this.succeed();
  }
}

class Update<T> {
  readonly scope: UpdateScope;
  readonly signal: AbortSignal | undefined;
  readonly task: Task<T | null> = new Plan(this.#steps(), { writes: true });
  readonly #holder = new LockHolder();
  readonly #permissions: number;
  readonly #flush: boolean;
  #firstTriedAt: number | undefined;

  constructor(
    readonly path: Path,
    readonly format: Format<T>,
    readonly change: (current: T | null) => unknown,
    options: UpdateOptions | undefined,
  ) {
    const { permissions, flush, signal } = checkOptions(options);
    this.#permissions = checkPermissions(permissions);
    this.#flush = checkFlag(flush, "flush");
    this.signal = checkSignal(signal);
    this.scope = new UpdateScope(pin(path));
  }

  deadlock(why: string): FileSystemException {
    return new FileSystemException(`${failure}: ${why}, so waiting for it would deadlock`, paths.fromString(this.path));
  }

  *#steps(): Steps<T | null> {
    this.scope.begin();
    try {
      // Most paths resolve to themselves, and the first claim corrects the others.
      for (let target = this.scope.path;;) {
        if (this.scope.isLockedOutForGood(target)) {
          throw this.deadlock("this call is nested in another update of the file");
        }
        const turn = new Turn(target, this.task);
        try {
          yield* step(turn);
          const outcome = yield* this.#holder.run(() => this.#editUnderLock(target));
          if (typeof outcome !== "string") return outcome.content;
          target = outcome;
        } finally {
          turn.leave();
        }
      }
    } finally {
      this.scope.end();
    }
  }

  /** Takes the lock of `target`, or gives the other file that the path resolves to. */
  *#lock(target: Path): Steps<Claim | Path> {
    const since = this.#firstTriedAt ??= now();
    for (let passes = 0;; passes++) {
      const claim = yield* call(requests.claimUpdate, this.scope.path, target);
      if (typeof claim === "string" || claim.locked) return claim;
      const { lockFile } = claim;
      let isOurs = false;
      try {
        // Only a hint, which fails on another user's file.
        if (now() - since > PATIENCE_MS) yield new Call(requests.truncate, [lockFile.fd, 1]);
        else if (passes > 0) yield* sleep(Math.min(2 ** passes, LONGEST_SLEEP_MS));
        yield* waitForLock(lockFile, SIDECAR_LOCK, false);
        // Its last holder removes the lock file, unless that was killed.
        isOurs = yield* call(requests.confirmUpdate, target, lockFile.fd);
        if (isOurs) return claim;
      } finally {
        if (!isOurs) yield new Call(requests.releaseUpdate, [lockFile.fd, target]);
      }
    }
  }

  /** Gives the new content, or the other file that the path resolves to. */
  *#editUnderLock(target: Path): Steps<{ content: T | null } | Path> {
    const claim = yield* this.#lock(target);
    if (typeof claim === "string") return claim;
    this.scope.target = target;
    try {
      return { content: yield* this.#edit(target) };
    } finally {
      // The outcome is decided: neither a failure nor an abort of these steps may change it.
      yield new Plan(release(target, claim.lockFile.fd), { bounded: true });
    }
  }

  *#edit(target: Path): Steps<T | null> {
    const { scope, format, signal } = this;
    const bytes = yield* call(requests.readForUpdate, target);
    const current = bytes === null ? () => null : format.decode(bytes);
    signal?.throwIfAborted();
    this.#holder.commit();
    let saved;
    try {
      const changed = yield* awaited(scope.runChange(() => this.change(current())));
      if (changed === null) throw new TypeError("change must not return null: return undefined to write nothing");
      saved = changed === undefined ? undefined : format.encode(changed);
    } finally {
      scope.changing = false;
      // Calls that `change` made and did not await come before the save, and before later calls if there is none.
      const inner = busyQueueWithKey(scope.innerKey);
      if (inner !== undefined) yield* step(new QueueDone(inner));
    }
    signal?.throwIfAborted();
    if (saved === undefined) return current();
    yield* call(requests.saveAtomically, target, this.#permissions, this.#flush, saved[1]);
    return saved[0];
  }
}

function* release(target: Path, lockFile: Fd): Steps<void> {
  if (yield* call(requests.releaseUpdate, lockFile, target)) yield* sleep(COURTESY_MS);
}

/** Updates the file, and gives the content that it then has. */
export function update<T>(
  path: Path,
  format: Format<T>,
  change: (current: T | null) => unknown,
  options: UpdateOptions | undefined,
): Promise<T | null> {
  return explaining(failure, path, async () => {
    const { scope, signal, task } = new Update(path, format, inThisZone(checkFunction(change, "change")), options);
    try {
      return await queueOf(scope.path).run(task, signal);
    } finally {
      // One that is refused, or aborted in the queue, never reaches its own clean-up.
      scope.end();
    }
  });
}

/** The twin of {@link update}. */
export function updateSync<T>(
  path: Path,
  format: Format<T>,
  change: (current: T | null) => unknown,
  options: UpdateOptions | undefined,
): T | null {
  checkFunction(change, "change");
  const update = new Update(path, format, (current) => requireSync(change(current)), options);
  try {
    if (update.scope.hasRival()) throw update.deadlock("another update of the file is under way on this thread");
    return inTurnSync(failure, path, () => runOrUnwind(update.task));
  } finally {
    update.scope.end();
  }
}

/** A task that is refused halfway must let go of its lock and its turn, or it would go on in the background. */
function runOrUnwind<T>(task: Task<T>): T {
  try {
    task.finishNow();
  } catch (refusal) {
    task.cancel(refusal);
  }
  return runSync(task);
}

function requireSync(changed: unknown): unknown {
  if (!isThenable(changed)) return changed;
  throw new TypeError("change must not be async in a sync update: use updateAsString or updateAsBytes");
}
