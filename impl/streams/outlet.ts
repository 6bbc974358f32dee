import { AT_POSITION, type Path } from "../../ffi/os.ts";
import type { Queue } from "../service/queue.ts";
import { step, type Steps } from "../service/tasks/plan.ts";
import type { Descriptor } from "./descriptor.ts";

/**
 * Where a sink's bytes go. The base class writes to a descriptor.
 *
 * @example
 * ```ts
 * import { Spool } from "./spool.ts";
 *
 * declare const descriptor: Descriptor;
 * const spool = new Spool(new Outlet(descriptor.path, descriptor));
 * ```
 */
export class Outlet {
  /** Aborting it fails the sink. */
  signal: AbortSignal | undefined;

  /** `descriptor` is undefined until a subclass has opened it. */
  constructor(readonly path: Path, public descriptor?: Descriptor) {}

  /** Whether writes are sure to end by themselves. */
  get bounded(): boolean {
    return this.descriptor?.type === "file";
  }

  /** Begins opening, and gives the steps that complete it, if any. `queue` is the sink's. */
  open(_queue: Queue): Steps<void> | undefined {
    return undefined;
  }

  write(bytes: Uint8Array): Steps<void> {
    return step(this.descriptor!.write(bytes, AT_POSITION));
  }

  *close(): Steps<void> {
    if (this.descriptor !== undefined) yield* step(this.descriptor.close());
  }
}
