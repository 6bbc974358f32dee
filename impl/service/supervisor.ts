import { clearTimeout, setInterval, setTimeout, type Timer } from "../../ffi/runtime/timers.ts";
import type { Crew } from "./crew.ts";
import { type Board, Word } from "./transport/board.ts";

const HEALTH_CHECK_MS = 250;
const GROWTH_CHECK_MS = 5;

/** Ports that each finish fewer requests than this between two checks spend their time waiting for a disk. */
const SLOW_REQUESTS_PER_CHECK = 10;

/** Slow ports are given this much company. Only stuck ones are given more. */
const PORTS_FOR_SLOW_WORK = 4;

/**
 * Watches over a pool while its caller sleeps: keeps the process alive, has dead ports noticed, and adds a port when
 * the others are stuck. A long queue alone adds none, because a worker costs as much as thousands of requests.
 *
 * @example
 * ```ts
 * declare const supervisor: Supervisor;
 * supervisor.watch(); // requests are out
 * supervisor.rest(); // none are
 * ```
 */
export class Supervisor {
  readonly #board: Board;
  readonly #crew: Crew;
  readonly #checkHealth: () => void;
  #watching = false;
  #healthTimer: Timer | undefined;
  #growthTimer: Timer | undefined;

  constructor(board: Board, crew: Crew, checkHealth: () => void) {
    this.#board = board;
    this.#crew = crew;
    this.#checkHealth = checkHealth;
  }

  /** Says that the caller is going to sleep with requests out. */
  watch(): void {
    if (!this.#watching) {
      this.#watching = true;
      // A pending `Atomics.waitAsync` keeps neither runtime alive, so this timer does.
      (this.#healthTimer ??= setInterval(() => this.#tick(), HEALTH_CHECK_MS)).ref();
    }
    if (this.#growthTimer === undefined && this.#board.load(Word.posted) !== 0) this.#planGrowthCheck();
  }

  /** Says that no request is out. */
  rest(): void {
    if (this.#watching) this.#healthTimer!.unref();
    this.#watching = false;
  }

  #tick(): void {
    if (this.#watching) return this.#checkHealth();
    clearTimeout(this.#healthTimer);
    this.#healthTimer = undefined;
  }

  #planGrowthCheck(): void {
    const newsBefore = this.#board.load(Word.bell);
    const wasHiring = this.#crew.isHiring;
    this.#growthTimer = setTimeout(() => {
      this.#growthTimer = undefined;
      if (this.#board.load(Word.posted) === 0) return;
      if (!wasHiring) this.#growIfStuck((this.#board.load(Word.bell) - newsBefore) | 0);
      this.#planGrowthCheck();
    }, GROWTH_CHECK_MS);
    this.#growthTimer.unref();
  }

  #growIfStuck(progress: number): void {
    const { members, isHiring } = this.#crew;
    const count = members.length;
    if (isHiring || count >= this.#board.load(Word.portLimit)) return;
    // A port with no request in hand is short of processor time, and another would be too.
    if (!members.every((member) => this.#crew.isServing(member))) return;
    // The request that was waiting may be the one that has just been taken.
    if (this.#board.load(Word.posted) === 0) return;
    if (progress >= (count < PORTS_FOR_SLOW_WORK ? count * SLOW_REQUESTS_PER_CHECK : 1)) return;
    try {
      this.#crew.hire();
    } catch {
      // The ports that there are will get to the requests. With none, the health check reports the cause.
    }
  }
}
