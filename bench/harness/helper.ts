import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { commandFor, thisRuntime } from "./runtimes.ts";
import { settings } from "./settings.ts";

/**
 * A fresh process of this runtime, which runs the functions that one module exports, one at a time.
 *
 * @example
 * ```ts
 * export function double(value: number): number {
 *   return value * 2;
 * }
 * await using helper = new Helper(import.meta.url);
 * await helper.call(double, 21);
 * ```
 */
export class Helper implements AsyncDisposable {
  readonly #child;
  readonly #replies: AsyncIterator<string>;
  readonly #ended: Promise<unknown>;

  constructor(moduleUrl: string) {
    const [executable, ...rest] = commandFor(thisRuntime, "helper", settings);
    this.#child = spawn(executable, [...rest, moduleUrl], { stdio: ["pipe", "pipe", "inherit"] });
    this.#replies = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
    this.#ended = once(this.#child, "close");
  }

  /** Runs the module's export `task` there. Its arguments and result travel as JSON. */
  async call<Values extends unknown[], Result>(
    task: (...values: Values) => Result,
    ...values: Values
  ): Promise<Awaited<Result>> {
    this.#child.stdin.write(`${JSON.stringify([task.name, ...values])}\n`);
    const { done, value } = await this.#replies.next();
    if (done) throw new Error(`The helper process ended during ${task.name}`);
    return JSON.parse(value).result;
  }

  /** Lets the process end, and waits for that. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#child.stdin.end();
    await this.#ended;
  }
}

/** Runs one export of a module in a process that does nothing else. */
export async function inFreshProcess<Values extends unknown[], Result>(
  moduleUrl: string,
  task: (...values: Values) => Result,
  ...values: Values
): Promise<Awaited<Result>> {
  await using helper = new Helper(moduleUrl);
  return await helper.call(task, ...values);
}
