/**
 * The files and handles that cases work on.
 * @module
 */
import { execFileSync } from "node:child_process";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { scratchPath, settings } from "./settings.ts";

/** A line of a log, 64 bytes with its end. */
export const LINE = `${"GET /index.html 200".padEnd(63, ".")}\n`;

const closers: (() => unknown)[] = [];

/** Something that is made at its first use, in the warm-up round, and kept until {@link closeKept}. */
export function kept<Value>(open: () => Value, close?: (value: Awaited<Value>) => unknown): () => Value {
  let made: { value: Value } | undefined;
  return () => {
    if (made === undefined) {
      const { value } = made = { value: open() };
      closers.push(async () => close?.(await value));
    }
    return made.value;
  };
}

/** Closes all that {@link kept} has made, so that the process can end. */
export async function closeKept(): Promise<void> {
  for (const close of closers.splice(0)) await close();
}

/** Makes a file of `size` bytes, a multiple of 64, out of {@link LINE}s. */
export function writeLines(path: string, size: number): void {
  const chunk = new TextEncoder().encode(LINE.repeat(16384));
  const fd = openSync(path, "w");
  for (let left = size; left > 0; left -= chunk.length) writeFileSync(fd, chunk.subarray(0, left));
  closeSync(fd);
}

/** Waits until the fixtures are on the disk, so that writing them back disturbs no measurement. */
export function settleDisk(): void {
  if (!settings.quick) execFileSync("sync", ["--file-system", scratchPath(".")]);
}
