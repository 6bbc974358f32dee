import { os } from "../../ffi/mod.ts";
import { runtime } from "../../ffi/runtime/mod.ts";
import type { BackgroundWorker } from "../../ffi/runtime/runtime.ts";
import { now, sleepSync } from "../../ffi/runtime/timers.ts";
import { portSource } from "./port_source.ts";
import { type Board, PortWord, portWord, Word } from "./transport/board.ts";
import type { PortSetup } from "./transport/protocol.ts";

/** Generous, because an emulated or overloaded machine can take seconds. */
const START_TIMEOUT_MS = 60_000;

/** A longer gap between two looks at a starting port means that the process was suspended, and does not count. */
const LONGEST_GAP_MS = 1_000;

const MAIL_TIMEOUT_MS = 10_000;

/** Deno needs six to start a worker and Bun two, and each ends the process if it lacks one. */
const DESCRIPTORS_TO_START = 8;

/** How long a port stays without work. */
export const IDLE_MS = 5_000;

/** One port, as its caller knows it. */
export interface Member {
  readonly index: number;
  readonly worker: BackgroundWorker;
  readonly mail: MessagePort;
  /** How long it has been starting, as of `lastSeenAt`. */
  waitedMs: number;
  lastSeenAt: number;
  failure?: Error;
}

/**
 * The ports of one board: starting them, and noticing when they have gone.
 *
 * @example
 * ```ts
 * declare const crew: Crew;
 * crew.ensurePort();
 * ```
 */
export class Crew {
  members: Member[] = [];
  #lastSerial = 0;
  readonly #board: Board;
  readonly #firstIdleMs: number;
  readonly #onFailure: () => void;
  /** Bulk results by request id, taken from the mail ahead of their replies. */
  readonly #delivered = new Map<number, ArrayBuffer>();

  /** The first port stays for `firstIdleMs` without work. `onFailure` hears when a worker reports an error. */
  constructor(board: Board, firstIdleMs: number, onFailure: () => void) {
    this.#board = board;
    this.#firstIdleMs = firstIdleMs;
    this.#onFailure = onFailure;
  }

  /** Whether a port is on its way. Ports start one at a time: Bun has crashed when several loaded FFI at once. */
  get isHiring(): boolean {
    return this.members.some(({ index }) => this.#board.threads[index] === 0);
  }

  /** Starts a port if there is none. Throws if the runtime refuses. */
  ensurePort(): void {
    this.dismissRetired();
    if (this.members.length === 0) this.hire();
  }

  /** Starts a port. Throws if the runtime refuses. */
  hire(): void {
    os().requireSpareDescriptors?.(DESCRIPTORS_TO_START);
    let index = 0;
    while (this.members.some((member) => member.index === index)) index++;
    const worker = runtime().startWorker(portSource, (error) => {
      member.failure = error;
      this.#onFailure();
    });
    const { port1, port2 } = new MessageChannel();
    const member: Member = { index, worker, mail: port1, waitedMs: 0, lastSeenAt: now() };
    const idleMs = index === 0 ? this.#firstIdleMs : IDLE_MS;
    const caller = runtime().mayOrphanWorkers() ? os().currentThread() : undefined;
    const serial = ++this.#lastSerial;
    this.#board.store(portWord(index, PortWord.expected), serial);
    const setup: PortSetup = { memory: this.#board.memory, index, serial, mail: port2, idleMs, caller };
    worker.postMessage(setup, [port2]);
    this.members.push(member);
  }

  /** Whether the port has a request in hand. */
  isServing(member: Member): boolean {
    const slot = this.#slotOf(member);
    // A port names its slot from just before it takes the request until just after it has answered.
    return slot >= 0 && ((this.#board.load(Word.posted) | this.#board.load(Word.answered)) & (1 << slot)) === 0;
  }

  /** The OS thread of the port that has taken `slot`, if any. A port that is racing for it may be named instead. */
  threadServing(slot: number): number | undefined {
    const member = this.members.find((member) => this.#slotOf(member) === slot);
    return member && this.#board.threads[member.index];
  }

  #slotOf({ index }: Member): number {
    return this.#board.load(portWord(index, PortWord.serving)) - 1;
  }

  /** The bulk result of the request `id`, which its port mailed before it answered. */
  collectMail(id: number): ArrayBuffer {
    // Bun can deliver a message a moment after it was sent.
    for (const deadline = now() + MAIL_TIMEOUT_MS; now() < deadline; sleepSync(0.1)) {
      this.members.forEach((member) => this.#emptyMail(member));
      const result = this.#delivered.get(id);
      if (this.#delivered.delete(id)) return result!;
    }
    throw new Error("A service port's result was lost on its way");
  }

  #emptyMail({ mail }: Member): void {
    for (let letter; (letter = runtime().takeMessage(mail)) !== undefined;) {
      this.#delivered.set(...letter as [number, ArrayBuffer]);
    }
  }

  /** Forgets ports that have retired. Cheap enough for every request. */
  dismissRetired(): void {
    const retired = this.#board.load(Word.retired);
    if (retired === 0) return;
    for (const member of this.members) if (retired & (1 << member.index)) this.#dismiss(member);
  }

  /** Forgets ports that have died or will not start, and gives an error for the last of them, if any. */
  dismissDead(): Error | undefined {
    this.dismissRetired();
    let loss;
    for (const member of this.members) {
      const thread = this.#board.threads[member.index];
      // Only the OS can say that a thread will touch neither its slot nor the user's file again.
      const gone = thread === 0 ? this.#givesUpOn(member) : !os().isThreadAlive(thread);
      if (!gone) continue;
      const what = thread === 0 ? "could not start" : "stopped, so its call may or may not have taken effect";
      const why = member.failure === undefined ? "" : `: ${member.failure.message}`;
      loss = new Error(`A service port ${what}${why}`, { cause: member.failure });
      this.#dismiss(member);
      // It may have died spinning.
      this.#board.store(Word.spinning, 0);
    }
    return loss;
  }

  /** Whether a port that is not ready never will be. One that turns up later finds that it is not expected. */
  #givesUpOn(member: Member): boolean {
    member.waitedMs += Math.min(now() - member.lastSeenAt, LONGEST_GAP_MS);
    member.lastSeenAt = now();
    if (member.failure !== undefined) return true;
    const expected = portWord(member.index, PortWord.expected);
    return member.waitedMs > START_TIMEOUT_MS && Atomics.exchange(this.#board.words, expected, 0) !== 0;
  }

  /** Has every port look for work, even one that the board counts as awake: its waker may have died halfway. */
  wakeAll(): void {
    for (const { index } of this.members) this.#board.signal(portWord(index, PortWord.alarm), 1);
  }

  #dismiss(member: Member): void {
    const board = this.#board;
    if (board.load(Word.answered) !== 0) this.#emptyMail(member);
    member.mail.close();
    member.worker.terminate();
    this.members = this.members.filter((other) => other !== member);
    board.lower(Word.retired, member.index);
    board.lower(Word.sleeping, member.index);
    board.store(portWord(member.index, PortWord.serving), 0);
    board.threads[member.index] = 0;
  }
}
