import { os } from "../../ffi/mod.ts";
import { type Control, type Fd, NOT_READY, Open, type Received, type Sockets } from "../../ffi/os.ts";
import { SocketException } from "../exceptions.ts";
import { explainForSocket } from "../explain.ts";
import { Job, Queue } from "../service/queue.ts";
import { requireIntact } from "../service/tasks/call.ts";
import { Plan, type Steps } from "../service/tasks/plan.ts";
import type { Task } from "../service/tasks/task.ts";
import { Descriptor, endpointOf } from "../streams/descriptor.ts";
import { chunkRoom, takeChunk, whenReady, writeEverything } from "../streams/peer_transfers.ts";

/** Gives the task that closes a descriptor, and any further queue in which that must wait for its turn. */
type Closer = (descriptor: Descriptor) => [Task<unknown>, ...Queue[]];

/** The OS's sockets. Throws where there are none. */
export function sockets(): Sockets {
  const { sockets } = os();
  if (sockets !== undefined) return sockets;
  throw new SocketException("Unix-domain sockets and passing descriptors are not supported on Windows");
}

/**
 * An open socket, connected or listening. Its two directions have a queue each, so that neither waits for the other.
 *
 * @example
 * ```ts
 * const [left, right] = sockets().pair().map((fd) => new Connection(fd));
 * await left.run("write", "Send failed", left.send(Uint8Array.of(1), []));
 * await Promise.all([left.close(), right.close()]);
 * ```
 */
export class Connection {
  readonly descriptor: Descriptor;
  /** What `close` ends a wait with. */
  closedError: SocketException | undefined;
  readonly #queues = { read: new Queue(), write: new Queue() };
  #closing: Promise<void> | undefined;

  constructor(fd: Fd, readonly address?: string) {
    this.descriptor = new Descriptor(endpointOf(fd, "unixDomainSock"), Open.read | Open.write, address ?? "<socket>");
  }

  /** Throws once closed. */
  requireOpen(): void {
    if (this.closedError !== undefined) throw new SocketException("Socket closed", { address: this.address });
  }

  /** Queues `steps`, and says in their error that they failed at `action`. */
  async run<T>(direction: "read" | "write", action: string, steps: Steps<T>, signal?: AbortSignal): Promise<T> {
    try {
      return await this.#queues[direction].run(new Plan(steps, { writes: direction === "write" }), signal);
    } catch (error) {
      throw explainForSocket(error, action, this.address);
    }
  }

  /** Sends all of `data`, with `controls` attached to its first byte. */
  send(data: Uint8Array, controls: readonly Control[]): Steps<void> {
    return this.#send(data, data.length, controls);
  }

  /** Waits for up to `limit` bytes. */
  *receive(limit: number): Steps<Received & { data: Uint8Array }> {
    let received: Received | undefined;
    const attempt = () => (received = sockets().receive(this.descriptor.fd, chunkRoom(limit)))?.count ?? NOT_READY;
    const count = yield* whenReady(this.descriptor, "read", attempt);
    return { ...received!, data: takeChunk(count) };
  }

  /** Waits for a client. */
  accept(): Steps<Fd> {
    return whenReady(this.descriptor, "read", () => sockets().accept(this.descriptor.fd));
  }

  /**
   * Ends every wait, and runs the task from `closer` after the calls that need none. Harmless to repeat. If `closer`
   * throws, the socket stays open.
   */
  async close(closer: Closer = (descriptor) => [descriptor.close()]): Promise<void> {
    try {
      await (this.#closing ??= this.#close(...closer(this.descriptor)));
    } catch (error) {
      throw explainForSocket(error, "Failed to close socket", this.address);
    }
  }

  *#send(data: Uint8Array, length: number, controls: readonly Control[]): Steps<void> {
    const attempt = () => (requireIntact(data, length), sockets().send(this.descriptor.fd, data, controls));
    const sent = controls.length === 0 ? 0 : yield* whenReady(this.descriptor, "write", attempt);
    requireIntact(data, length);
    yield* writeEverything(this.descriptor, data.subarray(sent), length - sent);
  }

  async #close(closing: Task<unknown>, ...others: Queue[]): Promise<void> {
    const queues = Object.values(this.#queues);
    this.closedError = new SocketException("Socket closed", { address: this.address });
    for (const queue of queues) queue.cancelWaits(this.closedError);
    await new Job(closing, [...queues, ...others]).promise;
  }
}
