/**
 * An update: lock, read, change, save atomically, unlock.
 * @module
 */
import { paths } from "../../ffi/mod.ts";
import type { Path } from "../../ffi/os.ts";
import { checkFlag, checkFunction, checkOptions, checkSignal, checkString } from "../arguments.ts";
import { checkBytes } from "../bytes.ts";
import { FileSystemException } from "../exceptions.ts";
import { busyQueueWithKey, pin, queueOf } from "../service/path_queues.ts";
import type { Queue } from "../service/queue.ts";
import { requests } from "../service/requests/mod.ts";
import { SIDECAR_LOCK } from "../service/requests/sidecars.ts";
import type { Claim } from "../service/requests/updates.ts";
import { Call, call } from "../service/tasks/call.ts";
import { awaited, isThenable, Wait } from "../service/tasks/pauses.ts";
import { Plan, step, type Steps } from "../service/tasks/plan.ts";
import { runSync } from "../service/tasks/task.ts";
import { UpdateScope } from "../service/update_scopes.ts";
import { waitForLock } from "../service/waits/lock_wait.ts";
import { Decoder } from "../text/decoder.ts";
import { bytesOf, encodeText } from "../text/encoder.ts";
import { checkUpdateEncoding } from "../text/encodings.ts";
import { checkPermissions } from "./file_mode.ts";
import type { UpdateOptions, UpdateTextOptions } from "./options.ts";
import { explaining, inTurnSync } from "./path_calls.ts";

const { failure } = requests.claimUpdate;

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

/** Waits for the jobs that a queue has now. */
class QueueDone extends Wait<void> {
  constructor(readonly queue: Queue) {
    super();
  }

  override start(): void {
    const settle = () => this.succeed();
    Promise.allSettled(this.queue.jobs.toArray().map((job) => job.promise)).then(settle);
  }

  override finishNow(): void {
    this.queue.finishNow();
    this.succeed();
  }
}

class Update<T> {
  readonly scope: UpdateScope;
  readonly signal: AbortSignal | undefined;
  readonly #permissions: number;
  readonly #flush: boolean;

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

  *steps(): Steps<T | null> {
    this.scope.begin();
    try {
      const { target, lockFile } = yield* this.#lock();
      try {
        return yield* this.#edit(target);
      } finally {
        yield new Call(requests.releaseUpdate, [target, lockFile.fd]);
      }
    } finally {
      this.scope.end();
    }
  }

  deadlock(why: string): FileSystemException {
    return new FileSystemException(`${failure}: ${why}, so waiting for it would deadlock`, paths.fromString(this.path));
  }

  *#lock(): Steps<Claim> {
    for (;;) {
      const claim = yield* call(requests.claimUpdate, this.scope.path);
      const { target, lockFile } = claim;
      this.scope.target = target;
      let isOurs = claim.locked;
      try {
        if (isOurs) return claim;
        if (this.scope.isLockedOutForGood()) throw this.deadlock("this call is nested in another update of the file");
        yield* waitForLock(lockFile, SIDECAR_LOCK, false);
        // Its last holder removes the lock file, unless that was killed.
        isOurs = yield* call(requests.confirmUpdate, target, lockFile.fd);
        if (isOurs) return claim;
      } finally {
        if (!isOurs) yield new Call(requests.releaseUpdate, [target, lockFile.fd]);
      }
    }
  }

  *#edit(target: Path): Steps<T | null> {
    const { scope, format, signal } = this;
    const bytes = yield* call(requests.readForUpdate, target);
    const current = bytes === null ? () => null : format.decode(bytes);
    signal?.throwIfAborted();
    let changed;
    try {
      changed = yield* awaited(scope.runChange(() => this.change(current())));
    } finally {
      scope.changing = false;
    }
    const saved = changed === undefined ? undefined : format.encode(changed);
    // Calls that `change` made and did not await come before the save.
    const inner = busyQueueWithKey(scope.innerKey);
    if (inner !== undefined) yield* step(new QueueDone(inner));
    signal?.throwIfAborted();
    if (saved === undefined) return current();
    yield* call(requests.saveAtomically, target, this.#permissions, this.#flush, saved[1]);
    return saved[0];
  }
}

/** Updates the file, and gives the content that it then has. */
export function update<T>(
  path: Path,
  format: Format<T>,
  change: (current: T | null) => unknown,
  options: UpdateOptions | undefined,
): Promise<T | null> {
  return explaining(failure, path, () => {
    const update = new Update(path, format, checkFunction(change, "change"), options);
    const { scope, signal } = update;
    // One that is aborted in the queue never reaches its own clean-up.
    return queueOf(scope.path).run(new Plan(update.steps(), { writes: true }), signal).finally(() => scope.end());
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
    return inTurnSync(failure, path, () => runSync(new Plan(update.steps())));
  } finally {
    update.scope.end();
  }
}

function requireSync(changed: unknown): unknown {
  if (!isThenable(changed)) return changed;
  throw new TypeError("change must not be async in a sync update: use updateAsString or updateAsBytes");
}
