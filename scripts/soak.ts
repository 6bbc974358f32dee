/**
 * Runs Deno and Bun processes together on shared files while killing processes and ports, using up descriptors and
 * filling a disk. Fails on a lost write, a hang, an error that no fault explains, or growing memory or descriptors.
 *
 *     npm run soak -- [--seconds 600] [--seed N]
 *
 * Needs Linux. Where a private mount is not permitted it says so, and runs with every fault but the full disk.
 * @module
 */
import $, { type Path } from "dax";
import assert from "node:assert/strict";
import { randomInt } from "node:crypto";
import process from "node:process";
import { parseArgs } from "node:util";
import { step, withScratch } from "./checkout.ts";
import { command } from "./commands.ts";
import { auditLedger, auditLog, auditRecords, auditUsage, sum } from "./soak/audit.ts";
import type { History } from "./soak/history.ts";
import { DISKS, type Job, LANDMARKS, RECORDS } from "./soak/protocol.ts";
import { seeded } from "./soak/random.ts";
import { runProcesses } from "./soak/run.ts";
import { fillByTurns, withSmallDisk } from "./soak/small_disk.ts";

const { values } = parseArgs({
  options: {
    "seconds": { type: "string", default: "600" },
    "seed": { type: "string", default: String(randomInt(2 ** 31)) },
    // How this script hands its scratch folder to the copy of itself that runs inside the mount namespace.
    "mounted-in": { type: "string" },
  },
});
const [seconds, seed] = [Number(values.seconds), Number(values.seed)];

async function audit(histories: History[], disks: Job["disks"], fillsDisk: boolean): Promise<void> {
  const events = [...new Set(histories.flatMap(({ counts }) => Object.keys(counts)))].sort();
  const totals = Object.fromEntries(events.map((event) => [event, sum(histories, ({ counts }) => counts[event] ?? 0)]));
  totals["processes killed"] = sum(histories, ({ wasKilled }) => Number(wasKilled));
  for (const [event, total] of Object.entries(totals)) console.log(`${String(total).padStart(8)}  ${event}`);

  await step("no hang, crash, wrong result or unexplained error", () => {
    const failures = histories.flatMap(({ name, failures }) => failures.map((why) => `${name}: ${why}`));
    if (failures.length > 0) throw new Error(failures.join("\n"));
  });
  await step("every workload and every fault took place", () => {
    const work = ["appends", "updates", "saves", "locks", "listings", "pipes"];
    const faults = ["processes killed", "ports killed", "descriptor shortages", ...fillsDisk ? ["refused: disk"] : []];
    const happened = Object.keys(totals).filter((event) => totals[event] > 0);
    const missing = [...work, ...faults].filter((name) => !happened.some((event) => event.startsWith(name)));
    assert.ok(missing.length === 0, `Missing: ${missing.join(", ")}`);
  });
  for (const disk of DISKS) {
    await step(`no append lost on the ${disk} disk`, () => auditLog(histories, disk, disks[disk]));
    await step(`no update lost on the ${disk} disk`, () => auditLedger(histories, disk, disks[disk]));
  }
  await step("no locked increment lost", () => auditRecords(histories, disks.roomy));
  for (const history of histories.filter(({ job }) => job.role !== "killed")) {
    await step(`flat on ${history.name}`, () => auditUsage(history));
  }
}

async function soak(scratch: Path, fillsDisk: boolean): Promise<void> {
  const disks = { roomy: `${scratch}/roomy`, small: `${scratch}/small` };
  for (const landmark of LANDMARKS) await $.path(disks.roomy).join("tree", landmark).writeText("");
  await $.path(disks.roomy).join("records").write(new Uint8Array(RECORDS * 8));

  console.log(`Soaking for ${seconds} s with --seed ${seed}`);
  const stop = new AbortController();
  setTimeout(() => stop.abort(), seconds * 1000).unref();
  const [histories] = await Promise.all([
    runProcesses({ seed, disks }, stop),
    fillsDisk && fillByTurns(disks.small, seeded(seed), stop.signal),
  ]);
  await audit(histories, disks, fillsDisk);
}

async function prepare(scratch: Path): Promise<void> {
  await scratch.join("small").mkdir();
  // Room for the saves, and for a log that grows all the while.
  const prefix = await withSmallDisk(scratch.join("small"), 1024 + Math.ceil(seconds) * 16);
  if (prefix === undefined) {
    console.warn("A private mount is not permitted here, so no disk will be full in this run");
    return await soak(scratch, false);
  }
  const again = [process.execPath, import.meta.path, ...process.argv.slice(2), `--seed=${seed}`];
  process.exitCode = (await command([...prefix, ...again, "--mounted-in", scratch]).noThrow()).code;
}

if (process.platform !== "linux" || !(seconds > 0 && seconds < 2e6) || !Number.isInteger(seed)) {
  console.error("Usage, on Linux: npm run soak -- [--seconds <positive number>] [--seed <whole number>]");
  process.exit(2);
}
if (values["mounted-in"] === undefined) await withScratch("soak", prepare);
else await soak($.path(values["mounted-in"]), true);
