/**
 * The parts of Node's API that both runtimes ship. They are fetched on use, never imported: on Deno the first touch
 * costs tens of milliseconds, and an import would be one more thing for a bundler to resolve.
 * @module
 */

/** A value that follows a chain of awaits. */
export interface AsyncContext<T> {
  getStore(): T | undefined;
  run<R>(store: T, body: () => R): R;
}

interface Process {
  platform: string;
  arch: string;
  exitCode: number | undefined;
  chdir(path: string): void;
  on(event: "exit", listener: () => void): void;
  emitWarning(message: string, type: string): void;
  getBuiltinModule(name: string): unknown;
}

/** The global `process`. */
export function nodeProcess(): Process {
  return (globalThis as unknown as { process: Process }).process;
}

/**
 * A built-in module, typed by the caller. If Deno's first is fetched straight from a timer's callback, it runs the
 * pending microtasks in the middle of loading, and one of them that fetches a module too fails.
 */
export function builtin<Module>(name: string): Module {
  return nodeProcess().getBuiltinModule(name) as Module;
}

/** A new `AsyncLocalStorage`. */
export function createAsyncContext<T>(): AsyncContext<T> {
  return new (builtin<{ AsyncLocalStorage: new () => AsyncContext<T> }>("node:async_hooks").AsyncLocalStorage)();
}

/** Prints a warning, or hands it to the program's own `warning` listener. */
export function warn(message: string): void {
  nodeProcess().emitWarning(message, "FilewrightWarning");
}

/** Loads what {@link takeMessage} needs, at a moment when the microtasks that this may run can do no harm. */
export function prepareMessages(): void {
  builtin("node:worker_threads");
}

/** See `Runtime.takeMessage`. */
export function takeMessage(port: MessagePort): unknown {
  type Threads = { receiveMessageOnPort(port: MessagePort): { message: unknown } | undefined };
  return builtin<Threads>("node:worker_threads").receiveMessageOnPort(port)?.message;
}
