/**
 * What the library costs while it does nothing.
 * @module
 */
import assert from "node:assert/strict";
import { linkSync } from "node:fs";
import fsp from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { File, IOService } from "../../mod.ts";
import { type Case, type Figure, OURS } from "../harness/figures.ts";
import { LINE, writeLines } from "../harness/fixtures.ts";
import { inFreshProcess } from "../harness/helper.ts";
import { awaitEach, fireAll } from "../harness/loops.ts";
import { MiB, residentMemory, stopwatch } from "../harness/meters.ts";
import { medians } from "../harness/rounds.ts";
import { scratchPath, settings, sized } from "../harness/settings.ts";

/** As many as slow work is given. */
const PORTS = sized(4, 2);
const GROWTH_TIME_LIMIT_MS = 30_000;
const SETTLING_MS = sized(1000, 10);
const IDLE_WINDOW_MS = sized(1000, 20);
const IDLE_WINDOWS = sized(5, 1);
const NODE = "node:fs/promises";
const path = scratchPath("file");

/** Keeps the ports on slow work that needs no memory, until the pool has grown to its limit. */
async function growPool(): Promise<void> {
  const deadline = performance.now() + GROWTH_TIME_LIMIT_MS;
  await fireAll(2 * PORTS, async (task) => {
    // Copies from one path would wait for each other, so each task has a name of its own for the file.
    const source = new File(`${path}-source-${task}`);
    linkSync(path, source.path);
    while (IOService.stats().ports < PORTS) {
      assert(performance.now() < deadline, `The pool did not grow to ${PORTS} ports`);
      await source.copy(`${path}-${task}`);
    }
  });
}

async function measurePorts(): Promise<Figure[]> {
  writeLines(path, 64 * MiB);
  IOService.configure({ maxPorts: 1 });
  // Loads the native library, which is no part of a port's cost.
  new File(path).statSync();
  const withNone = residentMemory();
  await new File(path).copy(`${path}-0`);
  assert.equal(IOService.stats().ports, 1);
  const withOne = residentMemory();
  IOService.configure({ maxPorts: PORTS });
  await growPool();
  // The last port is counted from when it begins to start.
  await sleep(300);
  const further = IOService.stats().ports - 1;
  assert(further > 0, "The further ports retired before they were weighed");
  const perPort = (residentMemory() - withOne) / further;
  return [
    { kind: "reading", title: "Memory of the first port", unit: "bytes", value: withOne - withNone },
    { kind: "reading", title: "Memory of each further port", unit: "bytes", value: perPort },
  ];
}

/** For a fresh process: the share of a core that it uses once a spell of writes is over. */
export async function idleShare(way: string): Promise<number> {
  await awaitEach<unknown>(100, () => way === OURS ? new File(path).writeAsString(LINE) : fsp.writeFile(path, LINE));
  await sleep(SETTLING_MS);
  const windows = [];
  for (let window = 0; window < IDLE_WINDOWS; window++) {
    const elapsed = stopwatch();
    await sleep(IDLE_WINDOW_MS);
    windows.push(elapsed());
  }
  const { cpu, wall } = medians(windows);
  return cpu / wall;
}

async function measureIdleCpu(): Promise<Figure[]> {
  const shareOf = (way: string) => inFreshProcess(import.meta.url, idleShare, way);
  const value = await shareOf(OURS);
  const beside = settings.alone ? undefined : { name: NODE, value: await shareOf(NODE) };
  // None, but for the measuring timer and the runtime's own housekeeping.
  return [{ kind: "reading", title: "Idle CPU", unit: "share of a core", value, beside, limit: 0.001 }];
}

/** Memory per port, and idle CPU. */
export const footprintCases: Case[] = [
  { name: "port-memory", measure: measurePorts },
  { name: "idle-cpu", measure: measureIdleCpu },
];
