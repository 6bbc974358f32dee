/**
 * Atomic saves, and updates of one file from several processes.
 * @module
 */
import assert from "node:assert/strict";
import fs from "node:fs";
import fsp from "node:fs/promises";
import { Writer } from "steno";
import { File } from "../../mod.ts";
import { contest } from "../harness/contest.ts";
import { type Case, compare, type Figure, OURS } from "../harness/figures.ts";
import { LINE } from "../harness/fixtures.ts";
import { Helper } from "../harness/helper.ts";
import { awaitEach, fireAll } from "../harness/loops.ts";
import { stopwatch } from "../harness/meters.ts";
import { alternate } from "../harness/rounds.ts";
import { scratchPath, sized } from "../harness/settings.ts";
import { lockWithRetries, writeFileAtomic } from "./packages.ts";

const BURST = sized(1000, 10);
const AWAITED = sized(50, 5);
const PROCESSES = 4;
const UPDATES = sized(250, 5);
const PADDING = LINE.repeat(16);
const path = scratchPath("state");

const stateAt = (version: number) => `${version}\n${PADDING}`;
const saveOurs = (version: number) => new File(path).writeAsString(stateAt(version), { atomic: true });
const saveTheirs = (version: number) => writeFileAtomic()(path, stateAt(version));

function savesOf(count: number) {
  return {
    rounds: 5,
    reset: () => fs.writeFileSync(path, "old"),
    check: () => assert.equal(fs.readFileSync(path, "utf8"), stateAt(count - 1)),
  };
}

function increment(count: string | null): string {
  return String(Number(count) + 1);
}

async function updateUnderLockfile(retryMs: number): Promise<void> {
  const release = await lockWithRetries(path, retryMs);
  await writeFileAtomic()(path, increment(await fsp.readFile(path, "utf8")));
  await release();
}

const updates: Record<string, () => Promise<unknown>> = {
  [OURS]: () => new File(path).updateAsString(increment),
  "proper-lockfile (10 ms) + write-file-atomic": () => updateUnderLockfile(10),
  "proper-lockfile (1 ms) + write-file-atomic": () => updateUnderLockfile(1),
};

/** For a helper: makes its share of the updates, and gives the CPU time that they took. */
export async function updateShare(way: string): Promise<number> {
  const elapsed = stopwatch();
  await awaitEach(UPDATES, updates[way]);
  return elapsed().cpu;
}

async function measureUpdates(): Promise<Figure[]> {
  await using stack = new AsyncDisposableStack();
  const helpers = Array.from({ length: PROCESSES }, () => stack.use(new Helper(import.meta.url)));
  const costs = await alternate(Object.keys(updates), 5, async (way) => {
    fs.writeFileSync(path, "0");
    const elapsed = stopwatch();
    const cpuTimes = await Promise.all(helpers.map((helper) => helper.call(updateShare, way)));
    const { wall } = elapsed();
    assert.equal(fs.readFileSync(path, "utf8"), String(PROCESSES * UPDATES), `${way} lost updates`);
    return { wall, cpu: cpuTimes.reduce((sum, cpu) => sum + cpu) };
  });
  return [compare("4 processes × 250 updates", costs, Object.keys(updates).filter((way) => way !== OURS), 2)];
}

/** Saves in a burst and one by one, and contended updates. */
export const saveCases: Case[] = [
  contest({
    ...savesOf(BURST),
    name: "save-burst",
    title: "1,000 un-awaited atomic saves",
    ours: () => fireAll(BURST, saveOurs),
    against: [
      { peers: { "write-file-atomic": () => fireAll(BURST, saveTheirs) }, target: 50 },
      {
        label: "against no fsync",
        peers: {
          steno() {
            const writer = new Writer(path);
            return fireAll(BURST, (version) => writer.write(stateAt(version)));
          },
        },
      },
    ],
  }),
  contest({
    ...savesOf(AWAITED),
    name: "save-awaited",
    title: "Awaited atomic save",
    calls: AWAITED,
    ours: () => awaitEach(AWAITED, saveOurs),
    against: [{ peers: { "write-file-atomic": () => awaitEach(AWAITED, saveTheirs) }, target: 1.2 }],
  }),
  { name: "update", measure: measureUpdates },
];
