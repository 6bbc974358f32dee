// Several processes fire appends at one log without awaiting them. Every line arrives, whole and in its process's
// order. For comparison, the runtime's own `appendFile` then does the same work.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFile } from "node:fs/promises";
import process from "node:process";
import { Directory, File } from "../mod.ts";

const WRITERS = 4;
const LINES = 500;

const runtime = "Deno" in globalThis ? "Deno" : "Bun";

const appenders: Record<string, (path: string, line: string) => Promise<unknown>> = {
  "Filewright": (path, line) => new File(path).writeAsString(line, { mode: "append" }),
  "node:fs/promises": (path, line) => appendFile(path, line),
};

/** A writer. It awaits nothing: the process stays alive until its lines are written. */
function write(appender: string, path: string, writer: number): void {
  for (let number = 0; number < LINES; number++) appenders[appender](path, `writer ${writer} line ${number} end\n`);
}

/** Runs this program again as a writer. */
async function runWriter(...job: Parameters<typeof write>): Promise<void> {
  const self = runtime === "Deno" ? ["run", "--allow-all", import.meta.url] : [new File(new URL(import.meta.url)).path];
  const env = { ...process.env, LOG_WRITER: JSON.stringify(job) };
  const [code] = await once(spawn(process.execPath, self, { env, stdio: "inherit" }), "exit");
  if (code !== 0) throw new Error(`A writer ended with ${code}`);
}

async function inspect(log: File): Promise<{ whole: number; outOfOrder: number }> {
  const latest = new Array(WRITERS).fill(-1);
  const whole = new Set<string>();
  let outOfOrder = 0;
  for await (const line of log.lines()) {
    const match = /^writer (\d+) line (\d+) end$/.exec(line);
    if (match === null) continue;
    const [writer, number] = match.slice(1).map(Number);
    whole.add(line);
    if (number <= latest[writer]) outOfOrder++;
    latest[writer] = Math.max(latest[writer], number);
  }
  return { whole: whole.size, outOfOrder };
}

async function compare(directory: Directory): Promise<void> {
  console.log(`${runtime}: ${WRITERS} processes each append ${LINES} lines to one log, awaiting none`);
  for (const [index, appender] of Object.keys(appenders).entries()) {
    const log = new File(`${directory.path}/${index}.log`);
    await Promise.all(Array.from({ length: WRITERS }, (_, writer) => runWriter(appender, log.path, writer)));
    const { whole, outOfOrder } = await inspect(log);
    console.log(`  ${appender.padEnd(16)}  ${whole} of ${WRITERS * LINES} lines whole, ${outOfOrder} out of order`);
    if (appender === "Filewright" && (whole !== WRITERS * LINES || outOfOrder > 0)) process.exitCode = 1;
  }
}

if (process.env.LOG_WRITER !== undefined) write(...JSON.parse(process.env.LOG_WRITER) as Parameters<typeof write>);
else {
  const directory = await Directory.systemTemp.createTemp("ordered-log-");
  await compare(directory).finally(() => directory.delete({ recursive: true }));
}
