/**
 * Reading this process's time and memory.
 * @module
 */
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import type { Cost } from "./figures.ts";
import { collectGarbage } from "./runtimes.ts";

/** Bytes in a mebibyte. */
export const MiB = 1024 * 1024;

/** Milliseconds of CPU that all threads have used so far, in user and kernel mode. */
export function cpuTime(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Starts a stopwatch, and gives the function that reads it. */
export function stopwatch(): () => Cost {
  const cpu = cpuTime();
  const wall = performance.now();
  return () => ({ wall: performance.now() - wall, cpu: cpuTime() - cpu });
}

function statusBytes(field: "VmRSS" | "VmHWM"): number {
  return Number(readFileSync("/proc/self/status", "utf8").match(`${field}:\\s*(\\d+) kB`)![1]) * 1024;
}

/** Resident bytes, after a collection. */
export function residentMemory(): number {
  collectGarbage();
  return statusBytes("VmRSS");
}

/** Starts to watch resident memory, and gives the function that tells how far its peak has risen since. */
export function watchMemory(): () => number {
  const before = residentMemory();
  // Resets the kernel's high-water mark, which loading the modules has raised. See proc(5).
  writeFileSync("/proc/self/clear_refs", "5");
  return () => Math.max(0, statusBytes("VmHWM") - before);
}
