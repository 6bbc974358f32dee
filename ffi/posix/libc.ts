/**
 * Calling libc: binding its functions, and turning their results into values or errors.
 * @module
 */
import { runtime } from "../runtime/mod.ts";
import type { Bound } from "../runtime/runtime.ts";
import { SystemError } from "../system_error.ts";
import { decodeName } from "../names.ts";
import { abi, type Host, host, type LibcSignature, setHost } from "./host.ts";

/** Declares libc functions, which are bound when the result is first called: a program pays only for what it uses. */
export function declare<const Table extends Record<string, LibcSignature>>(table: Table): () => Bound<Table> {
  let bound: Bound<Table> | undefined;
  return () => bound ??= host.bind(table);
}

const libc = declare({
  strerror: { parameters: ["i32"], result: "u64" },
  strlen: { parameters: ["u64"], result: "u64" },
});

/** This thread's errno, read as memory so that no call stands between a failure and its code. */
let errno: Int32Array;

/** Makes `chosen` the system that all POSIX modules work with. */
export function loadLibc(chosen: Host): void {
  setHost(chosen);
  const { locate } = host.bind({ locate: { name: host.errnoAccessor, parameters: [], result: "u64" } });
  errno = new Int32Array(runtime().memoryAt(locate(), 4));
}

/** Makes one call that returns -1 on failure, and gives its result or the negated errno. */
export function attemptOnce(call: () => number): number {
  const result = call();
  // Read even after success: entering a branch for the first time can run the compiler, which may change errno.
  const code = errno[0];
  return result < 0 ? -code : result;
}

/** As {@link attemptOnce}, but repeats a call that a signal interrupted. */
export function attempt(call: () => number): number {
  for (;;) {
    const result = attemptOnce(call);
    if (result >= 0 || result !== -abi.errno.EINTR) return result;
  }
}

/** As {@link attempt}, for a call that returns NULL on failure. Gives the address or the negated errno. */
export function attemptForAddress(call: () => bigint): bigint | number {
  let address = 0n;
  const result = attempt(() => (address = call()) === 0n ? -1 : 0);
  // Making the bigint may have changed errno, and a failure must not then pass for a success.
  return address !== 0n ? address : result < 0 ? result : -abi.errno.EIO;
}

/** Throws for a negated errno, and passes any other result on. */
export function checked<T>(result: T | number): T {
  if (typeof result === "number" && result < 0) throw errorOf(-result);
  return result as T;
}

/** Makes a call that returns -1 on failure, and gives its result or throws. */
export function invoke(call: () => number): number {
  return checked<number>(attempt(call));
}

/** Whether `result` is the negated errno of one of `codes`. */
export function failedWith(result: unknown, ...codes: string[]): boolean {
  return codes.some((code) => result === -abi.errno[code]);
}

/** The name of `value` in a table of numbers by name. */
export function nameIn(table: Readonly<Record<string, number>>, value: number): string {
  return Object.keys(table).find((name) => table[name] === value) ?? "UNKNOWN";
}

const descriptions = new Map<number, [code: string, message: string]>();

/** The error with the number `errorNumber`. */
export function errorOf(errorNumber: number): SystemError {
  let description = descriptions.get(errorNumber);
  if (description === undefined) {
    description = [nameIn(abi.errno, errorNumber), stringAt(libc().strerror(errorNumber))];
    descriptions.set(errorNumber, description);
  }
  return new SystemError(description[0], errorNumber, description[1]);
}

/** The error named `code`. */
export function errorNamed(code: string): SystemError {
  return errorOf(abi.errno[code]);
}

/** The C string at `address`. */
export function stringAt(address: bigint): string {
  const length = Number(libc().strlen(address));
  return length === 0 ? "" : decodeName(new Uint8Array(runtime().memoryAt(address, length)));
}
