import { bunRuntime } from "./bun.ts";
import { denoRuntime } from "./deno.ts";
import type { Runtime } from "./runtime.ts";

/** The runtime that this is running on, or undefined if it is not a supported one. */
export const detectedRuntime: Runtime | undefined = bunRuntime() ?? denoRuntime();

/** The runtime that this is running on. Throws if it is not a supported one. */
export function runtime(): Runtime {
  if (detectedRuntime !== undefined) return detectedRuntime;
  throw new Error("Filewright needs the FFI of Deno or Bun: run this program with `deno run --allow-ffi` or `bun`");
}

/** Throws, on behalf of the entry point `entry`, unless this is running on the runtime `name`. */
export function requireRuntime(name: Runtime["name"], entry: string): void {
  if (detectedRuntime?.name === name) return;
  throw new Error(`Filewright's ${entry} runs only on ${name}: import mod.ts, which suits both Deno and Bun`);
}
