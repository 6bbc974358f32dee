import { runtime } from "../../../ffi/runtime/mod.ts";
import type { Order, Ticket } from "../pool.ts";
import { type PoolName, poolNamed } from "../pools.ts";
import type { Request } from "../requests/request.ts";
import { postpone, spend, spendOnBytes, turnIsOver } from "../turn.ts";
import { step, type Steps } from "./plan.ts";
import { Task } from "./task.ts";

/**
 * One request as a task: answered at once if it cannot block, else on a port, or by `finishNow` on this thread.
 *
 * @example
 * ```ts
 * import { requests } from "../requests/mod.ts";
 * import { runSync } from "./task.ts";
 *
 * const { size } = runSync(new Call(requests.fileStatus, ["/etc/hosts"]));
 * ```
 */
export class Call<Values extends unknown[], Result> extends Task<Result> implements Order {
  readonly #request: Request<Values, Result>;
  readonly #values: Values;
  readonly #mayBeInstant: boolean;
  /** The length that the last argument had when the call was made, if it is bytes. */
  readonly #byteCount: number | undefined;
  #ticket: Ticket | undefined;

  /** `mayBeInstant` is false for a descriptor on which any call could wait for a server. */
  constructor(request: Request<Values, Result>, values: Values, mayBeInstant = true) {
    super();
    this.#request = request;
    this.#values = values;
    this.#mayBeInstant = mayBeInstant;
    const last = values[values.length - 1];
    this.#byteCount = last instanceof Uint8Array ? last.length : undefined;
    this.writes = request.writes;
  }

  get kind(): number {
    return this.#request.kind;
  }

  get descriptorToClose(): number | undefined {
    return this.#request.closes ? this.#values[0] as number : undefined;
  }

  get #poolName(): PoolName {
    return this.#request.pool;
  }

  override start(): void {
    if (this.settled || this.#ticket !== undefined) return;
    const { instant } = this.#request;
    let result;
    try {
      if (instant !== undefined && this.#mayBeInstant) {
        if (turnIsOver()) return postpone(() => this.start());
        result = instant(...this.#intactValues());
        spend(1);
        spendOnBytes(result instanceof Uint8Array ? result.length : this.#byteCount ?? 0);
      }
      if (result === undefined) return void (this.#ticket = poolNamed(this.#poolName).submit(this));
    } catch (error) {
      return this.fail(error);
    }
    this.succeed(result);
  }

  override finishNow(): void {
    if (this.settled) return;
    if (!this.withdraw()) return poolNamed(this.#poolName).block(this.#ticket!);
    let result;
    try {
      result = this.#request.run(...this.#intactValues());
    } catch (error) {
      return this.fail(error);
    }
    this.succeed(result);
  }

  override cancel(_reason: unknown): void {
    this.askToStop();
  }

  /** Takes the request back, unsettled. False if a port has begun it. */
  withdraw(): boolean {
    return this.#ticket === undefined || poolNamed(this.#poolName).withdraw(this.#ticket);
  }

  /** Asks the port to give up early, and gives its OS thread. */
  askToStop(): number | undefined {
    return this.#ticket && poolNamed(this.#poolName).cancel(this.#ticket);
  }

  outgoing(): unknown[] {
    const values = this.#intactValues();
    return this.#request.fills ? values.with(-1, this.#byteCount) : values;
  }

  keep(bytes: Uint8Array): unknown {
    const { fills } = this.#request;
    const target = fills ? this.#intactValues().at(-1) as Uint8Array : runtime().allocateUnfilled(bytes.length);
    target.set(bytes);
    return fills ? bytes.length : target;
  }

  #intactValues(): Values {
    const values = this.#values;
    if (this.#byteCount !== undefined) requireIntact(values[values.length - 1] as Uint8Array, this.#byteCount);
    return values;
  }
}

/** Throws if a view that had `length` bytes has lost them. */
export function requireIntact(bytes: Uint8Array, length: number): void {
  if (bytes.length !== length) throw new TypeError("buffer was transferred or shrunk before its call had settled");
}

/** Makes a request as a step of a plan. */
export function call<Values extends unknown[], Result>(
  request: Request<Values, Result>,
  ...values: Values
): Steps<Result> {
  return step(new Call(request, values));
}
