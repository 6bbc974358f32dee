/**
 * Threads, and waits that another thread can end.
 * @module
 */
import type { Threads } from "../os.ts";
import { invoke } from "./errors.ts";
import { discard, withHandle } from "./handles.ts";
import { declare } from "./library.ts";
import { wideString } from "./memory.ts";
import { Nt } from "./nt_abi.ts";
import { Win32 } from "./win32_abi.ts";

// A handle has 32 significant bits, and a bigint result would allocate before the last error is read.
const kernel32 = declare("kernel32.dll", {
  GetCurrentThreadId: { parameters: [], result: "u32" },
  OpenThread: { parameters: ["u32", "i32", "u32"], result: "u32" },
  WaitForSingleObject: { parameters: ["u64", "u32"], result: "u32" },
});

const events = declare("kernel32.dll", {
  CreateEventW: { parameters: ["u64", "i32", "i32", "buffer"], result: "u32" },
  OpenEventW: { parameters: ["u32", "i32", "buffer"], result: "u32" },
  SetEvent: { parameters: ["u64"], result: "i32" },
});

/** Names the event that exists while `thread` waits. Thread ids are unique across processes. */
function eventName(thread: number): Uint8Array {
  return wideString(`Local\\filewright-wait-${thread}`);
}

/** Whether `handle` is signalled, or becomes so within `milliseconds`. */
export function isSignalled(handle: number, milliseconds: number): boolean {
  return kernel32().WaitForSingleObject(BigInt(handle), milliseconds) !== Win32.WAIT_TIMEOUT;
}

/** Runs `body` with a function that pauses, and that gives false once this thread has been interrupted. */
export function interruptibly<T>(body: (pause: (milliseconds: number) => boolean) => T): T {
  const name = eventName(threads.currentThread());
  const event = invoke(() => events().CreateEventW(0n, 1, 0, name));
  return withHandle(event, () => body((milliseconds) => !isSignalled(event, milliseconds)));
}

/** Windows's {@link Threads}. */
export const threads: Threads = {
  currentThread: () => kernel32().GetCurrentThreadId(),
  isThreadAlive(thread) {
    const handle = kernel32().OpenThread(Nt.SYNCHRONIZE, 0, thread);
    return handle !== 0 && withHandle(handle, () => !isSignalled(handle, 0));
  },
  enableInterrupts: () => true,
  interrupt(thread) {
    const event = events().OpenEventW(Win32.EVENT_MODIFY_STATE, 0, eventName(thread));
    if (event === 0) return;
    events().SetEvent(BigInt(event));
    discard(event);
  },
};
