import { builtin, takeMessage } from "./node_api.ts";
import type { BackgroundWorker, Bound, Runtime, Signature } from "./runtime.ts";

/** Declared here so that programs which type-check without Deno's types can still import this file. */
interface DenoApi {
  build: { os: string; arch: string };
  version: { deno: string };
  exitCode: number;
  dlopen(library: string, table: Record<string, Signature>): { symbols: unknown };
  UnsafePointer: { create(address: bigint): unknown };
  UnsafePointerView: { getArrayBuffer(pointer: unknown, length: number): ArrayBuffer };
}

interface NodeWorker extends BackgroundWorker {
  on(event: "error", listener: (error: Error) => void): void;
  unref(): void;
}

/** Releases known to keep a web worker's `unref` under the only nameless symbol of its prototype. */
const HAS_HIDDEN_UNREF = /^2\.9\./;

/** Evaluates its first message. As a module, the same source would spend 20 ms in Deno's own parser. */
const LOADER = `data:text/javascript,onmessage = ({ data }) => Function('"use strict";' + data)()`;

/** A web worker starts in two thirds of the time of Node's kind, but has no public `unref`. */
function startWebWorker(source: string, unref: symbol, onError: (error: Error) => void): BackgroundWorker {
  const worker = new Worker(LOADER, { type: "module" });
  worker.postMessage(source);
  worker.addEventListener("error", (event) => {
    event.preventDefault();
    onError(new Error(event.message));
  });
  (worker as unknown as Record<symbol, (referenced: boolean) => void>)[unref](false);
  return worker;
}

function startNodeWorker(source: string, onError: (error: Error) => void): BackgroundWorker {
  const { Worker } = builtin<{ Worker: new (url: URL) => NodeWorker }>("node:worker_threads");
  const relay = `\nprocess.getBuiltinModule("node:worker_threads").parentPort.once("message", (data) => {
    const receive = onmessage;
    onmessage = null;
    receive?.({ data });
  });`;
  const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(source + relay)}`));
  worker.on("error", onError);
  worker.unref();
  return worker;
}

/** The adapter for Deno, or undefined on another runtime. */
export function denoRuntime(): Runtime | undefined {
  const deno = (globalThis as unknown as { Deno?: DenoApi }).Deno;
  if (deno?.build === undefined) return undefined;
  const { os, arch } = deno.build;
  return {
    name: "Deno",
    system: os === "windows" ? "win32" : os,
    architecture: arch === "x86_64" ? "x64" : arch === "aarch64" ? "arm64" : arch,
    maxStringLength: 2 ** 29 - 24,
    bind<Table extends Record<string, Signature>>(library: string, table: Table) {
      try {
        return deno.dlopen(library, table).symbols as Bound<Table>;
      } catch (cause) {
        if ((cause as Error).name !== "NotCapable") throw cause;
        throw new Error("Filewright calls the operating system through FFI: run Deno with --allow-ffi", { cause });
      }
    },
    memoryAt: (address, length) => deno.UnsafePointerView.getArrayBuffer(deno.UnsafePointer.create(address), length),
    allocateUnfilled: (length) => new Uint8Array(length),
    startWorker(source, onError) {
      const unref = Object.getOwnPropertySymbols(Worker.prototype).find((symbol) => symbol.description === undefined);
      return unref !== undefined && HAS_HIDDEN_UNREF.test(deno.version.deno)
        ? startWebWorker(source, unref, onError)
        : startNodeWorker(source, onError);
    },
    endThisWorker: () => globalThis.close(),
    limitGarbage() {},
    mayOrphanWorkers: () => !("Window" in globalThis),
    takeMessage,
    onExit: (listener) => globalThis.addEventListener("unload", listener),
    onUncaught(listener) {
      for (const type of ["error", "unhandledrejection"]) {
        globalThis.addEventListener(type, (event) => void (event.defaultPrevented || listener()));
      }
    },
    failExit: () => void (deno.exitCode ||= 1),
    noteDirectoryChange() {},
  };
}
