// A small file system that is filled and emptied by turns: a tmpfs that only the soak's own processes can see.
import $, { type Path } from "dax";
import { appendFileSync, rmSync, statfsSync } from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import type { Random } from "./random.ts";

const TMPFS_MAGIC = 0x01021994;

/**
 * The words to put before a command so that it finds a tmpfs of `kibibytes` at `folder`, in a mount namespace that
 * ends with it. Undefined where that is not permitted.
 */
export async function withSmallDisk(folder: Path, kibibytes: number): Promise<string[] | undefined> {
  const unshare = ["unshare", "--mount", ...process.getuid!() === 0 ? [] : ["--map-root-user"]];
  const prefix = [...unshare, "sh", "-c", `mount -t tmpfs -o size=${kibibytes}k soak "$0" && exec "$@"`, `${folder}`];
  const { code } = await $`${prefix} true`.quiet().noThrow();
  return code === 0 ? prefix : undefined;
}

/** Keeps the tmpfs at `folder` full for about half of the time, until `signal` aborts. */
export async function fillByTurns(folder: string, random: Random, signal: AbortSignal): Promise<void> {
  const ballast = `${folder}/ballast`;
  if (statfsSync(folder).type !== TMPFS_MAGIC) throw new Error(`Refusing to fill ${folder}, which is not a tmpfs`);
  const block = new Uint8Array(256 * 1024);
  while (!signal.aborted) {
    await sleep(random(2000));
    try {
      for (;;) appendFileSync(ballast, block);
    } catch (error) {
      if ((error as { code?: string }).code !== "ENOSPC") throw error;
    }
    await sleep(random(2000));
    rmSync(ballast, { force: true });
  }
}
