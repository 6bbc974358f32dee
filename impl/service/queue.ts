/**
 * Call order. A job runs when it is first in each of its queues; there is one for each busy path and each handle.
 * @module
 */
import { detectedRuntime } from "../../ffi/runtime/mod.ts";
import { Fifo } from "./fifo.ts";
import { type Task, unlessDeadlocked } from "./tasks/task.ts";
import { turnIsOver } from "./turn.ts";

/** Counts of async calls on this thread. */
export const tally = { pending: 0, completed: 0 };

/** The queues that hold a job. */
const busy = new Set<Queue>();

let lastSerial = 0;

/** Whether the thread's exit has begun. */
export let isExiting = false;

// An exit on request, or by an uncaught error, must not cut an overwrite short or drop a log's last lines. Hooked at
// load, because the program's own exit listener may make its first call.
detectedRuntime?.onExit(() => {
  isExiting = true;
  finishBoundedWork();
});
detectedRuntime?.onUncaught(finishBoundedWork);

/**
 * A task in its queues, with the promise of its result. Making one queues it.
 *
 * @example
 * ```ts
 * import type { Task } from "./tasks/task.ts";
 *
 * declare const task: Task<number>;
 * const result = await new Job(task, [new Queue()]).promise;
 * ```
 */
export class Job<T = unknown> {
  /** Grows with each job. Work that continues an earlier job takes over its number. */
  serial: number = ++lastSerial;
  readonly promise: Promise<T>;
  started = false;
  /** What made the job, for a later call that may join it. */
  owner: unknown = undefined;
  #calls = 1;
  #resolve!: (value: T) => void;
  #reject!: (error: unknown) => void;
  #stopListening: (() => void) | undefined;

  /** `signal`, which is not yet aborted, drops the job if it has not started, and cancels its task if it has. */
  constructor(readonly task: Task<T>, readonly queues: readonly Queue[], signal?: AbortSignal) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    tally.pending++;
    task.onSettled = () => this.#conclude();
    if (signal !== undefined) {
      const abort = () => this.started ? task.cancel(signal.reason) : task.fail(signal.reason);
      signal.addEventListener("abort", abort);
      this.#stopListening = () => signal.removeEventListener("abort", abort);
    }
    for (const queue of queues) queue.jobs.push(this as Job);
    if (queues.length === 0) this.start();
    for (const queue of queues) queue.advance();
    // An exit listener has made this call, and no other code will run.
    if (isExiting) finishBoundedWork();
  }

  /** Counts one more call that this job serves. */
  absorb(): void {
    this.#calls++;
    tally.pending++;
  }

  /** Starts the task. */
  start(): void {
    this.started = true;
    this.task.start();
  }

  #conclude(): void {
    tally.pending -= this.#calls;
    tally.completed += this.#calls;
    this.#stopListening?.();
    try {
      this.#resolve(this.task.result());
    } catch (error) {
      this.#reject(error);
    }
    for (const queue of this.queues) queue.advance();
  }
}

/**
 * Jobs that take effect one after another.
 *
 * @example
 * ```ts
 * import type { Task } from "./tasks/task.ts";
 *
 * declare const first: Task<void>, second: Task<void>;
 * const queue = new Queue();
 * queue.run(first);
 * await queue.run(second);
 * ```
 */
export class Queue {
  readonly jobs: Fifo<Job> = new Fifo();
  /** While set, this queue's jobs are being started or finished further up the stack. */
  #attended = false;
  #listed = false;

  /** Queues `task`, and gives its result. */
  run<T>(task: Task<T>, signal?: AbortSignal): Promise<T> {
    return new Job(task, [this], signal).promise;
  }

  /** For the running job: queues the rest of its work as `task` in `queues`, under that job's serial. */
  continueIn<T>(queues: Queue[], task: Task<T>): Job<T> {
    const job = new Job(task, queues);
    job.serial = this.jobs.first!.serial;
    return job;
  }

  /** As {@link continueIn}, ahead of the jobs that wait here and behind those in `others`. Gives the result. */
  continueWith<T>(task: Task<T>, others: Queue[] = []): Promise<T> {
    const { promise } = this.continueIn([this, ...others], task);
    this.jobs.promoteLast();
    return promise;
  }

  /** Starts what may start. A loop, not a recursion, because any number of jobs can settle at once. */
  advance(): void {
    if (this.#attended) return;
    this.#attended = true;
    for (let job; (job = this.#firstUnsettled()) !== undefined && !job.started && this.#isFirstEverywhere(job);) {
      job.start();
    }
    this.#attended = false;
    this.#setBusy(this.jobs.first !== undefined);
  }

  /** Blocks until the jobs are done: all, or those before the first that `mayFinish` refuses. */
  finishNow(mayFinish: (job: Job) => boolean = () => true): void {
    const wasAttended = this.#attended;
    this.#attended = true;
    try {
      // Each waits for the next. A list, not a recursion, because renames can chain any number of queues together.
      const waiting: Job[] = [];
      for (let job; (job = waiting.pop() ?? this.#firstUnsettled()) !== undefined;) {
        if (job.task.settled) continue;
        if (!mayFinish(job)) return;
        const ahead = this.#jobAheadOf(job);
        if (ahead !== undefined) waiting.push(job, ahead);
        else {
          job.started = true;
          job.task.finishNow();
        }
      }
    } finally {
      this.#attended = wasAttended;
      this.advance();
    }
  }

  /** Ends every wait for a peer, now or later, of the jobs queued so far. */
  cancelWaits(reason: unknown): void {
    for (const { task } of this.jobs.toArray()) if (!task.bounded) task.cancel(reason);
  }

  /** Called when the last job has left. */
  protected onIdle(): void {}

  #firstUnsettled(): Job | undefined {
    while (this.jobs.first?.task.settled) this.jobs.shift();
    return this.jobs.first;
  }

  #isFirstEverywhere(job: Job): boolean {
    return job.queues.length === 1 || this.#jobAheadOf(job) === undefined;
  }

  #jobAheadOf(job: Job): Job | undefined {
    return job.queues.map((queue) => queue.#firstUnsettled()).find((first) => first !== job);
  }

  #setBusy(isBusy: boolean): void {
    if (isBusy !== this.#listed) {
      this.#listed = isBusy;
      if (isBusy) busy.add(this);
      else busy.delete(this);
    }
    if (!isBusy) this.onIdle();
  }
}

/**
 * Starts a `Call` or `Plan` that no job is ahead of and that runs none of the program's code. True if that settled it,
 * so that it needs no job. Otherwise it must be queued at once, and the job's second start is harmless.
 */
export function settlesAtOnce(task: Task<unknown>): boolean {
  if (turnIsOver()) return false;
  task.start();
  if (task.settled) tally.completed++;
  return task.settled;
}

/** Blocks until all queued work is done that needs no peer and none of the program's code. */
export function finishBoundedWork(): void {
  for (const queue of [...busy]) unlessDeadlocked(() => queue.finishNow((job) => job.task.bounded));
}

/** A function that gives promises for which to wait until every write queued so far is over; none once they are. */
export function watchWrites(): () => Promise<unknown>[] {
  const horizon = lastSerial;
  const isAwaited = ({ task, serial }: Job) => task.writes && !task.settled && serial <= horizon;
  return () => [...busy].flatMap((queue) => queue.jobs.toArray().findLast(isAwaited)?.promise ?? []);
}
