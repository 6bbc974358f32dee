/**
 * Calling variadic functions where their `...` arguments go on the stack, as on Apple's arm64. FFI knows only fixed
 * arities, and uses the stack once the registers are full, so the call is declared with padding that fills them.
 * @module
 */
import type { Bound, Signature } from "../../runtime/runtime.ts";
import type { LibcSignature } from "../host.ts";

type NativeFunction = (...values: unknown[]) => unknown;

const ARGUMENT_REGISTERS = 8;

function paddedSignature({ fixed, ...signature }: LibcSignature): Signature {
  if (fixed === undefined) return signature;
  const { parameters } = signature;
  // Fixed arguments are packed on the stack and variadic ones are not, so only the first is where both expect it.
  if (parameters.length !== fixed + 1) throw new TypeError("a variadic function must take exactly one extra argument");
  const padding = Array<"i32">(ARGUMENT_REGISTERS - fixed).fill("i32");
  return { ...signature, parameters: parameters.toSpliced(fixed, 0, ...padding) };
}

function paddedCall(call: NativeFunction, { fixed }: LibcSignature): NativeFunction {
  if (fixed === undefined) return call;
  const padding = Array<number>(ARGUMENT_REGISTERS - fixed).fill(0);
  return (...values) => call(...values.toSpliced(fixed, 0, ...padding));
}

/** Binds `table` through `bind`, so that each variadic argument is the ninth and lands on the stack. */
export function bindPadded<Table extends Record<string, LibcSignature>>(
  table: Table,
  bind: (table: Record<string, Signature>) => object,
): Bound<Table> {
  const entries = Object.entries(table);
  const padded = Object.fromEntries(entries.map(([key, signature]) => [key, paddedSignature(signature)]));
  const bound = bind(padded) as Record<string, NativeFunction>;
  const calls = entries.map(([key, signature]) => [key, paddedCall(bound[key], signature)]);
  return Object.fromEntries(calls) as Bound<Table>;
}
