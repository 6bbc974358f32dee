// One process of the soak, on either runtime. It works in rounds until its input ends, and must then exit by itself.
import { readdirSync, readlinkSync } from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { count, counts, crashIdlePorts, excuse, exhaustDescriptors, suffered, terminatePort } from "./faults.ts";
import { DISKS, HANG_MS, type Job, type Report, type Usage } from "./protocol.ts";
import { seeded } from "./random.ts";
import { appends, listings, locks, pipes, saves, updates } from "./workloads.ts";

const ROUND_MS = 500;
const MIB = 2 ** 20;

const job: Job = JSON.parse(process.argv[2]);
// Opened on first use, which must not fall in a shortage of descriptors.
const { stdout } = process;
// Likewise Deno's signal handling, which it would set up half a second from now.
process.on("SIGUSR2", () => {});
const report = (report: Report) => void stdout.write(`${JSON.stringify(report)}\n`);

const loops = DISKS.flatMap((disk) =>
  Object.entries({ appends, updates, saves, ...disk === "roomy" && { locks, listings, pipes } }).map(
    ([name, workload], index) => {
      const random = seeded(job.seed, job.writer, DISKS.indexOf(disk), index);
      return { name, disk, random, operation: workload({ ...job, disk, random, report }) };
    },
  )
);

async function repeat({ name, disk, random, operation }: typeof loops[number], until: number): Promise<void> {
  do {
    const fail = (why: string) => report({ kind: "failed", why: `${name} on the ${disk} disk: ${why}` });
    const alarm = setTimeout(() => fail(`hung, with these open: ${measure().leftOpen}`), HANG_MS);
    await operation().then(() => count(name), (error) => excuse(error, disk)).catch((error) => fail(inspect(error)));
    clearTimeout(alarm);
    await sleep(random(50));
  } while (performance.now() < until);
}

function openDescriptors(): string[] {
  return readdirSync("/proc/self/fd").flatMap((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      // The listing's own descriptor, or one of a thread that is retiring.
      return [];
    }
  });
}

function measure(): Usage {
  // Before the collection, which would close a forgotten handle.
  const open = openDescriptors();
  const leftOpen = open.filter((target) => DISKS.some((disk) => target.startsWith(job.disks[disk])));
  const targets = new Set(open).size;
  globalThis.gc!();
  const { rss, heapUsed } = process.memoryUsage();
  return { residentMiB: rss / MIB, heapMiB: heapUsed / MIB, descriptors: open.length, targets, leftOpen };
}

let running = true;
process.stdin.on("end", () => running = false).resume();

const random = seeded(job.seed, job.writer);
if (job.role === "losing ports") crashIdlePorts(random);
while (running) {
  suffered.shortage = false;
  const until = performance.now() + ROUND_MS;
  await Promise.all([
    ...loops.map((loop) => repeat(loop, until)),
    random(4) === 0 && exhaustDescriptors(job, random),
    job.role === "losing ports" && random(2) === 0 && terminatePort(random),
  ]);
  report({ kind: "rested", usage: measure(), counts: Object.fromEntries(counts) });
  counts.clear();
}
