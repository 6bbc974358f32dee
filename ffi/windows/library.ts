/**
 * Calling Windows: binding its functions, and learning why one failed.
 *
 * `GetLastError` cannot be trusted across FFI: whatever the runtime does between two calls may reset it, as any
 * `TlsGetValue` does. File work therefore goes to ntdll, the layer under kernel32, whose functions return their status.
 * For the few calls that only kernel32 offers, the last error is read as memory, with no second call.
 * @module
 */
import { runtime } from "../runtime/mod.ts";
import type { Bound, Signature } from "../runtime/runtime.ts";
import { Struct } from "../struct.ts";
import { Nt } from "./nt_abi.ts";
import { ThreadLayouts, Win32Errors } from "./win32_abi.ts";

/** Declares functions of a system DLL, which are bound when the result is first called. */
export function declare<const Table extends Record<string, Signature>>(dll: string, table: Table): () => Bound<Table> {
  let bound: Bound<Table> | undefined;
  return () => bound ??= runtime().bind(dll, table);
}

const ntdll = declare("ntdll.dll", {
  NtQueryInformationThread: { parameters: ["i64", "u32", "buffer", "u32", "u64"], result: "i32" },
  RtlSetLastWin32Error: { parameters: ["u32"], result: "void" },
});

const CURRENT_THREAD = -2n;

let lastError: Uint32Array;

/** Finds this thread's last error in memory. */
export function locateLastError(): void {
  const { THREAD_BASIC_INFORMATION: { size, TebBaseAddress }, TEB } = ThreadLayouts;
  const thread = new Struct(size);
  if (ntdll().NtQueryInformationThread(CURRENT_THREAD, Nt.ThreadBasicInformation, thread.bytes, size, 0n) === 0) {
    const address = thread.getBigUint64(TebBaseAddress, true) + BigInt(TEB.LastErrorValue);
    lastError = new Uint32Array(runtime().memoryAt(address, 4));
    const setMarker = (marker: number) => (ntdll().RtlSetLastWin32Error(marker), 0);
    if ([0x1234, 0x5678].some((marker) => attempt(() => setMarker(marker)) === -marker)) return;
  }
  throw new Error("Filewright cannot find the error codes of this version of Windows");
}

/** Makes a Win32 call that returns 0 on failure, and gives its result or the negated error number. */
export function attempt(call: () => number): number {
  const result = call();
  // Read even after success: entering a branch for the first time can run the compiler, which may reset it.
  const error = lastError[0];
  // A failure must never pass for a success, even if its number was lost.
  return result !== 0 ? result : -(error || Win32Errors.ERROR_GEN_FAILURE[0]);
}
