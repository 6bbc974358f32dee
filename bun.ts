/**
 * The API of `mod.ts`, for programs that run only on Bun. On another runtime, importing it throws.
 * @module
 */
import { requireRuntime } from "./ffi/runtime/mod.ts";

requireRuntime("Bun", "bun.ts");

export * from "./mod.ts";
