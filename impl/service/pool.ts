import { FREE } from "../../ffi/ledger.ts";
import { os } from "../../ffi/mod.ts";
import type { Fd } from "../../ffi/os.ts";
import { BriefWait } from "./brief_wait.ts";
import { Crew, IDLE_MS } from "./crew.ts";
import { Fifo } from "./fifo.ts";
import { quietly } from "./requests/transfers.ts";
import { maySpin } from "./settings.ts";
import { Supervisor } from "./supervisor.ts";
import { allocateBoard, Board, lowestBit, type Slot, SlotWord, slotWord, Word } from "./transport/board.ts";
import { type BytesReader, decode, encode, isBulk } from "./transport/codec.ts";
import { abandonFeed, resetFeed, supplyFeed } from "./transport/feed.ts";
import { type ReplyMessage, type RequestMessage, unpackError } from "./transport/protocol.ts";
import { postpone, spend, spendOnBytes, turnIsOver } from "./turn.ts";

/** How often a blocked caller makes sure that the port it waits for is alive. */
const BLOCKED_CHECK_MS = 100;
const COST_OF_A_SPIN = 4;

/** A request on its way through a pool. */
export interface Order {
  readonly kind: number;
  /** One that must be closed even if no port does it. */
  readonly descriptorToClose: Fd | undefined;
  /** The arguments to send. Throws if they can no longer be sent. Bulk bytes come last. */
  outgoing(): unknown[];
  /** What to make of bytes in the reply, which get overwritten afterwards. */
  keep(bytes: Uint8Array): unknown;
  succeed(result: unknown): void;
  fail(error: unknown): void;
}

/** An order's place in a pool. */
export interface Ticket {
  readonly id: number;
  /** Undefined once it has been settled or withdrawn. */
  order: Order | undefined;
  slot: Slot | undefined;
  /** Why its feed was abandoned, which says more than the port's own error. */
  feedError?: unknown;
}

/** What a pool is for. */
export interface PoolOptions {
  slotSize: number;
  maxPorts(): number;
  /** Whether requests are brief and frequent, so that spinning pays and one port should stay. */
  hot: boolean;
}

let lastId = 0;

/** Fails an order that no port will finish, and closes what it leaves open, on which there may be a lock. */
function abandon(order: Order, leftOpen: (Fd | undefined)[], error: unknown): void {
  for (const fd of leftOpen) if (fd !== undefined && fd !== FREE) quietly(() => os().close(fd));
  order.fail(error);
}

/**
 * Hands orders to ports, and their replies back.
 *
 * @example
 * ```ts
 * declare const pool: Pool, order: Order;
 * const ticket = pool.submit(order);
 * if (!pool.withdraw(ticket)) pool.block(ticket);
 * ```
 */
export class Pool {
  readonly crew: Crew;
  readonly #options: PoolOptions;
  readonly #board: Board;
  readonly #supervisor: Supervisor;
  readonly #briefWait = new BriefWait();
  /** By slot. */
  readonly #tickets: (Ticket | undefined)[] = [];
  readonly #backlog = new Fifo<Ticket>();
  #usedSlots = 0;
  #feedingSlots = 0;
  #attentionIsDue = false;
  #listening = false;
  #newsSeen = 0;
  #lastLoss: Error | undefined;
  readonly #hasNews = () => this.#board.load(Word.bell) !== this.#newsSeen;
  readonly #nap = (limitMs: number) => Atomics.wait(this.#board.words, Word.bell, this.#newsSeen, limitMs);

  constructor(options: PoolOptions) {
    // Whatever stops the OS from being reached is reported here, clearly, and not by a port that fails to start.
    os();
    this.#options = options;
    this.#board = new Board(allocateBoard(options.slotSize));
    this.crew = new Crew(this.#board, options.hot ? Infinity : IDLE_MS, () => this.#checkHealth());
    this.#supervisor = new Supervisor(this.#board, this.crew, () => this.#checkHealth());
    this.applySettings();
  }

  /** Passes the current settings on to the ports. */
  applySettings(): void {
    const limit = this.#options.maxPorts();
    this.#board.store(Word.maySpin, Number(this.#options.hot && maySpin()));
    this.#board.store(Word.portLimit, limit);
    for (const { index } of this.crew.members) if (index >= limit) this.#board.wake(index);
  }

  /** Has `order` run on a port. It may be failed before this returns. */
  submit(order: Order): Ticket {
    const ticket: Ticket = { id: ++lastId, order, slot: undefined };
    this.#backlog.push(ticket);
    this.#postBacklog();
    this.#attendSoon();
    return ticket;
  }

  /** Takes an order back, unsettled. False if a port has begun it. */
  withdraw(ticket: Ticket): boolean {
    if (ticket.slot !== undefined && !this.#board.take(ticket.slot.index)) return false;
    this.#release(ticket);
    return true;
  }

  /** Asks the port to give up early, and gives its OS thread. Only some requests listen. */
  cancel({ slot }: Ticket): number | undefined {
    if (slot === undefined) return undefined;
    this.#board.store(slotWord(slot.index, SlotWord.cancelled), 1);
    return this.crew.threadServing(slot.index);
  }

  /** Blocks until an order that a port has begun is settled. Settles no other, so no foreign code runs meanwhile. */
  block(ticket: Ticket): void {
    const board = this.#board;
    while (ticket.slot !== undefined) {
      const news = board.load(Word.bell);
      this.#feed();
      if (board.lower(Word.answered, ticket.slot.index)) this.#deliver(ticket);
      else if (Atomics.wait(board.words, Word.bell, news, BLOCKED_CHECK_MS) === "timed-out") {
        this.#failIfOrphaned(ticket, this.#noteLosses());
      }
    }
  }

  #postBacklog(): void {
    while (this.#usedSlots !== -1 && this.#backlog.first !== undefined) {
      const ticket = this.#backlog.shift()!;
      try {
        if (ticket.order !== undefined) this.#post(ticket, ticket.order);
      } catch (error) {
        const order = this.#release(ticket);
        abandon(order, [order.descriptorToClose], error);
      }
    }
  }

  #post(ticket: Ticket, order: Order): void {
    const board = this.#board;
    const slot = board.slots[lowestBit(~this.#usedSlots)];
    const values = order.outgoing();
    spendOnBytes(encode(slot, [ticket.id, order.kind, values] satisfies RequestMessage));
    this.crew.ensurePort();
    ticket.slot = slot;
    this.#tickets[slot.index] = ticket;
    this.#usedSlots |= 1 << slot.index;
    board.store(slotWord(slot.index, SlotWord.cancelled), 0);
    slot.ledger.fill(FREE)[0] = order.descriptorToClose ?? FREE;
    if (isBulk(values.at(-1))) {
      resetFeed(board, slot);
      this.#feedingSlots |= 1 << slot.index;
    }
    board.post(slot.index);
    this.#feed();
  }

  #release(ticket: Ticket): Order {
    const { order, slot } = ticket;
    ticket.order = ticket.slot = undefined;
    if (slot !== undefined) {
      this.#tickets[slot.index] = undefined;
      this.#usedSlots &= ~(1 << slot.index);
      this.#feedingSlots &= ~(1 << slot.index);
      this.#attendSoon();
    }
    return order!;
  }

  #feed(): void {
    for (let slots = this.#feedingSlots; slots !== 0; slots &= slots - 1) {
      const ticket = this.#tickets[lowestBit(slots)]!;
      try {
        spendOnBytes(supplyFeed(this.#board, ticket.slot!, ticket.order!.outgoing().at(-1) as Uint8Array));
      } catch (error) {
        ticket.feedError = error;
        abandonFeed(this.#board, ticket.slot!);
      }
    }
  }

  #deliver(ticket: Ticket): void {
    const reader: BytesReader = {
      inline: (view) => (spendOnBytes(view.length), ticket.order!.keep(view)),
      bulk: (_, length) => new Uint8Array(this.crew.collectMail(ticket.id), 0, length),
    };
    let reply: ReplyMessage;
    try {
      reply = decode(ticket.slot!, reader) as ReplyMessage;
    } catch (error) {
      return this.#release(ticket).fail(error);
    }
    const [, failed, value] = reply;
    if (failed) this.#release(ticket).fail(ticket.feedError ?? unpackError(value));
    else this.#release(ticket).succeed(value);
  }

  #attendSoon(): void {
    if (this.#attentionIsDue) return;
    this.#attentionIsDue = true;
    if (turnIsOver()) postpone(this.#attend);
    else Promise.resolve().then(this.#attend);
  }

  /** Deals with the news, then spins or sleeps for more. Runs when the caller's own code has stopped. */
  readonly #attend = (): void => {
    const board = this.#board;
    this.#attentionIsDue = false;
    this.#newsSeen = board.load(Word.bell);
    let answered = board.load(Word.answered);
    if (answered === 0 && this.#waitBriefly()) answered = board.load(Word.answered);
    spend(COST_OF_A_SPIN);
    this.#feed();
    for (; answered !== 0; answered &= answered - 1) {
      const slot = lowestBit(answered);
      // Settling one order can run code that blocks for the next, and so takes its reply first.
      if (board.lower(Word.answered, slot)) this.#deliver(this.#tickets[slot]!);
    }
    this.#postBacklog();
    if (this.#usedSlots === 0) this.#supervisor.rest();
    else if (!this.#attentionIsDue) this.#sleep();
  };

  #waitBriefly(): boolean {
    const mayEndSoon = this.#usedSlots !== 0 && this.#options.hot;
    return mayEndSoon && this.#briefWait.until(this.#hasNews, this.#nap);
  }

  #sleep(): void {
    this.#supervisor.watch();
    if (this.#listening) return;
    const wait = Atomics.waitAsync(this.#board.words, Word.bell, this.#newsSeen);
    if (!wait.async) return this.#attendSoon();
    this.#listening = true;
    wait.value.then(() => {
      this.#listening = false;
      if (!this.#attentionIsDue) this.#attend();
    });
  }

  /** Has dead ports dismissed, and gives the cause of the latest loss. */
  #noteLosses(): Error | undefined {
    return this.#lastLoss = this.crew.dismissDead() ?? this.#lastLoss;
  }

  /** Fails an order that was taken by a port which is no more. A slot moves through these states in this order. */
  #failIfOrphaned(ticket: Ticket, loss: Error | undefined): void {
    const index = ticket.slot?.index;
    if (index === undefined || this.#board.load(Word.posted) & (1 << index)) return;
    if (this.crew.threadServing(index) !== undefined || this.#board.load(Word.answered) & (1 << index)) return;
    const leftOpen = [...ticket.slot!.ledger];
    abandon(this.#release(ticket), leftOpen, loss);
  }

  #checkHealth(): void {
    const [wasHiring, earlierLoss] = [this.crew.isHiring, this.#lastLoss];
    let loss = this.#noteLosses();
    for (const ticket of this.#tickets.slice()) if (ticket !== undefined) this.#failIfOrphaned(ticket, loss);
    if (this.#board.load(Word.posted) !== 0) this.crew.wakeAll();
    this.#attendSoon();
    if (this.crew.members.length > 0 || this.#usedSlots === 0) return;
    try {
      // A port that could not start is not replaced for the same orders, or they might wait for ever.
      if (!wasHiring || loss === earlierLoss) return this.crew.ensurePort();
    } catch (error) {
      loss = error as Error;
    }
    for (const ticket of [...this.#tickets, ...this.#backlog.toArray()]) {
      const order = ticket?.order;
      if (order !== undefined && this.withdraw(ticket!)) abandon(order, [order.descriptorToClose], loss);
    }
  }
}
