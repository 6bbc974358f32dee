/**
 * Threads, named by their Mach ports.
 * @module
 */
import type { Threads } from "../../os.ts";
import { declare } from "../libc.ts";
import { pthreads } from "../portable/threads.ts";

const libc = declare({
  mach_thread_self: { parameters: [], result: "u32" },
  pthread_from_mach_thread_np: { parameters: ["u32"], result: "u64" },
});

let ownPort: number | undefined;

/** The {@link Threads} of macOS, whose `pthread_kill` checks its argument and so is safe on a thread that is ending. */
export const threads: Threads = pthreads({
  // This takes a reference to the port. It is never given back, so that no later thread gets the same name.
  current: () => ownPort ??= libc().mach_thread_self(),
  find: (thread) => libc().pthread_from_mach_thread_np(thread),
});
