// What the soak and its processes agree on: the jobs, the reports and the shared files.

/** What is done to a process besides giving it work. Keeping the faults apart shows which one caused a failure. */
export type Role = "steady" | "losing ports" | "killed";

/** What all the processes of a run have in common. */
export interface Run {
  seed: number;
  disks: Record<Disk, string>;
}

/** Given to a process as its one argument, in JSON. */
export interface Job extends Run {
  /** Unique to the process. */
  writer: number;
  /** Shared with those that it replaces. */
  seat: number;
  role: Role;
}

/** The small disk is full half of the time. */
export type Disk = "roomy" | "small";

/** Both disks. */
export const DISKS: Disk[] = ["roomy", "small"];

/** Measured between two rounds of work, after a garbage collection. */
export interface Usage {
  residentMiB: number;
  heapMiB: number;
  /** All descriptors, the runtime's among them. */
  descriptors: number;
  /** The different things that they lead to. Unlike their number, this does not move with the number of threads. */
  targets: number;
  /** What those that are still open on the two disks lead to. */
  leftOpen: string[];
}

/** One line of a process's output. A write is reported only after its promise has resolved. */
export type Report =
  | { kind: "appended"; disk: Disk; numbers: number[] }
  | { kind: "updated"; disk: Disk; count: number }
  | { kind: "incremented"; record: number; value: number }
  | { kind: "rested"; usage: Usage; counts: Record<string, number> }
  | { kind: "failed"; why: string };

/** No operation takes this long unless it hangs. */
export const HANG_MS = 30_000;

/** The message of the error that a port is made to die of. */
export const CRASH = "Killed by the soak";

/** The counters in the file `records`, each a 64-bit float under a lock of its own. */
export const RECORDS = 3;

/** The files in the folder `tree` that every listing must show. */
export const LANDMARKS: string[] = Array.from({ length: 300 }, (_, n) => `branch${n % 7}/landmark${n}`);

/** A line of a log. It is written with a line break on both sides, so that one cut short spoils no other. */
export function logLine(writer: number, number: number): string {
  return `${writer} ${number} ${"x".repeat(number % 23)} ${writer} ${number}.`;
}
