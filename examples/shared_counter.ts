// Several processes increment one counter file. One of them is killed in the middle of an update, holding the lock.
// The others carry on at once, and the count ends exact.
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { Directory, File } from "../mod.ts";

const WRITERS = 4;
const INCREMENTS = 100;
const BEFORE_THE_KILL = 40;

const runtime = "Deno" in globalThis ? "Deno" : "Bun";

/** A writer, which kills itself inside the update after `survives` complete ones. */
async function count(path: string, survives: number): Promise<void> {
  const counter = new File(path);
  for (let done = 0; done < INCREMENTS; done++) {
    await counter.updateAsString((current) => {
      if (done === survives) process.kill(process.pid, "SIGKILL");
      return String(Number(current ?? 0) + 1);
    });
  }
}

/** Runs this program again as a writer, and gives whether it came to its end. */
async function runWriter(...job: Parameters<typeof count>): Promise<boolean> {
  const self = runtime === "Deno" ? ["run", "--allow-all", import.meta.url] : [new File(new URL(import.meta.url)).path];
  const env = { ...process.env, COUNTER_WRITER: JSON.stringify(job) };
  const [code] = await once(spawn(process.execPath, self, { env, stdio: "inherit" }), "exit");
  return code === 0;
}

async function demonstrate(counter: File): Promise<void> {
  console.log(`${runtime}: ${WRITERS} processes each add 1 to a counter ${INCREMENTS} times; one is killed mid-update`);
  const quotas: number[] = Array.from({ length: WRITERS }, (_, writer) => writer === 0 ? BEFORE_THE_KILL : INCREMENTS);
  const finished = await Promise.all(quotas.map((survives) => runWriter(counter.path, survives)));
  const killed = finished.filter((ended) => !ended).length;
  const expected = quotas.reduce((sum, quota) => sum + quota);
  const actual = Number(await counter.readAsString());
  console.log(`  ${killed} killed, ${expected} updates completed, the counter reads ${actual}`);
  if (actual !== expected || killed !== 1) process.exitCode = 1;
}

if (process.env.COUNTER_WRITER !== undefined) {
  await count(...JSON.parse(process.env.COUNTER_WRITER) as Parameters<typeof count>);
} else {
  const directory = await Directory.systemTemp.createTemp("shared-counter-");
  await demonstrate(new File(`${directory.path}/count`)).finally(() => directory.delete({ recursive: true }));
}
