/**
 * The API of `mod.ts`, for programs that run only on Deno. On another runtime, importing it throws.
 * @module
 */
import { requireRuntime } from "./ffi/runtime/mod.ts";

requireRuntime("Deno", "deno.ts");

export * from "./mod.ts";
