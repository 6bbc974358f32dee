// The faults that a process brings on itself, and the errors that each one excuses.
import { setTimeout as sleep } from "node:timers/promises";
import { pools } from "../../impl/service/pools.ts";
import { File, type RandomAccessFile } from "../../mod.ts";
import type { Disk, Job } from "./protocol.ts";
import type { Random } from "./random.ts";

/** What has happened since the last report, by name. */
export const counts = new Map<string, number>();

/** Counts an event. */
export function count(event: string): void {
  counts.set(event, (counts.get(event) ?? 0) + 1);
}

/** The faults of the current round. */
export const suffered = { shortage: false, portLoss: false };

/** Whether a port died under the call, which may then have taken effect or not. */
export function isPortLoss(error: unknown): boolean {
  return error instanceof Error && (error.message.includes("A service port stopped") || isPortLoss(error.cause));
}

/** Counts an error that a deliberate fault explains, and throws any other. */
export function excuse(error: unknown, disk: Disk): void {
  const { code } = error as { code?: string };
  if (code === "ENOSPC" && disk === "small") count("refused: disk full");
  else if (code === "EMFILE" && suffered.shortage) count("refused: no descriptor");
  else if (isPortLoss(error) && suffered.portLoss) count("refused: port lost");
  else throw error;
}

/** Takes every free descriptor for a moment. */
export async function exhaustDescriptors({ disks }: Job, random: Random): Promise<void> {
  await sleep(random(300));
  suffered.shortage = true;
  const hoard: RandomAccessFile[] = [];
  try {
    for (;;) hoard.push(new File(`${disks.roomy}/records`).openSync());
  } catch (error) {
    if ((error as { code?: string }).code !== "EMFILE") throw error;
    count("descriptor shortages");
    await sleep(random(40));
  } finally {
    for (const handle of hoard) handle.closeSync();
  }
}

/** Ends one port, whatever it is doing. */
export async function killPort(random: Random): Promise<void> {
  await sleep(random(300));
  const crew = pools.ports?.crew;
  if (crew === undefined || crew.members.length === 0 || crew.isHiring) return;
  suffered.portLoss = true;
  const member = crew.members[random(crew.members.length)];
  count(crew.isServing(member) ? "ports killed at work" : "ports killed idle");
  member.worker.terminate();
}
