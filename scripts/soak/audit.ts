// Compares what the processes were told with what is on the disks, which it reads without the library.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import type { History } from "./history.ts";
import { type Disk, logLine, RECORDS } from "./protocol.ts";

/** How far a measure may rise. The runtimes' own use moves with their compilers and with the number of threads. */
const ALLOWED_RISE = { descriptors: 24, targets: 1, heapMiB: 4, residentMiB: 48 };

/** A port that is terminated just as it opens or closes a file has no record of it. One kill in hundreds does that. */
const KILLS_PER_LEAK = 50;

/** Every acknowledged line is there once, whole and in its writer's order. */
export function auditLog(histories: History[], disk: Disk, folder: string): string {
  const found = new Map(histories.map(({ job }) => [job.writer, [] as number[]]));
  let cutShort = 0;
  for (const line of readFileSync(`${folder}/log`, "latin1").split("\n").filter(Boolean)) {
    const [writer, number] = line.split(" ").map(Number);
    if (line !== logLine(writer, number)) cutShort++;
    else {
      const numbers = found.get(writer)!;
      assert.ok(number > (numbers.at(-1) ?? -1), `Line ${number} of writer ${writer} is repeated or out of order`);
      numbers.push(number);
    }
  }
  for (const { job, appended } of histories) {
    const present = new Set(found.get(job.writer));
    assert.deepEqual(appended[disk].filter((number) => !present.has(number)), [], `Writer ${job.writer} lost lines`);
  }
  const excused = sum(histories, ({ wasKilled }) => Number(wasKilled));
  if (disk === "roomy") assert.ok(cutShort <= excused, `${cutShort} lines are damaged, after ${excused} kills`);
  return `${sum(histories, ({ appended }) => appended[disk].length)} acknowledged, ${cutShort} others cut short`;
}

/** The ledger has every acknowledged update. It has more only of a process that was killed or lost a port. */
export function auditLedger(histories: History[], disk: Disk, folder: string): string {
  const ledger = JSON.parse(readFileSync(`${folder}/ledger`, "utf8"));
  for (const { job, updated } of histories) {
    const found = ledger[job.writer] ?? 0;
    const holds = job.role === "steady" ? found === updated[disk] : found >= updated[disk];
    assert.ok(holds, `Writer ${job.writer} made ${updated[disk]} updates, and the ledger has ${found}`);
  }
  return `${sum(histories, ({ updated }) => updated[disk])} acknowledged`;
}

/** Two holders of one lock would have written the same value. */
export function auditRecords(histories: History[], folder: string): string {
  const stored = readFileSync(`${folder}/records`);
  const increments = histories.flatMap(({ increments }) => increments);
  for (let record = 0; record < RECORDS; record++) {
    const values = increments.filter((increment) => increment.record === record).map(({ value }) => value);
    assert.equal(new Set(values).size, values.length, `Two processes held the lock of record ${record} at once`);
    assert.ok(values.every((value) => value <= stored.readDoubleLE(record * 8)), `Record ${record} lost an increment`);
  }
  return `${increments.length} acknowledged`;
}

/**
 * Nothing stays open but the few leaks of terminated ports, and the last third of the run needs no more than the
 * second. The first is for warming up.
 */
export function auditUsage({ usages, counts }: History): string {
  assert.ok(usages.length >= 6, `${usages.length} rounds are too few to judge`);
  const excused = Math.ceil((counts["ports killed by terminate()"] ?? 0) / KILLS_PER_LEAK);
  assert.deepEqual(
    usages.find(({ leftOpen }) => leftOpen.length > excused)?.leftOpen ?? [],
    [],
    "Files were left open",
  );
  const leaked = usages.at(-1)!.leftOpen.length;
  const third = Math.floor(usages.length / 3);
  return Object.entries(ALLOWED_RISE).map(([measure, allowed]) => {
    const [before, after] = [usages.slice(third, -third), usages.slice(-third)].map((part) =>
      part.map((usage) => usage[measure as keyof typeof ALLOWED_RISE]).sort((a, b) => a - b)
    );
    const median = (sorted: number[]) => Math.round(sorted[sorted.length >> 1]);
    const change = `${measure} ${median(before)} -> ${median(after)}`;
    // A leak raises even the least value, while passing threads and garbage only add peaks.
    assert.ok(after[0] - median(before) <= allowed + (measure === "targets" ? leaked : 0), change);
    return change;
  }).concat(leaked > 0 ? [`${leaked} leaked by terminated ports`] : []).join(", ");
}

/** Adds up a number for each process. */
export function sum(histories: History[], numberOf: (history: History) => number): number {
  return histories.reduce((total, history) => total + numberOf(history), 0);
}
