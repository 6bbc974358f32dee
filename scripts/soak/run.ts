// Starts the soak's processes, kills some of them, and gathers what they report.
import $ from "dax";
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { History } from "./history.ts";
import { CRASH, HANG_MS, type Role, type Run } from "./protocol.ts";
import { seeded } from "./random.ts";

const DESCRIPTOR_LIMIT = 128;
const ROLES: Role[] = ["steady", "losing ports", "killed"];
/** Deno prints a worker's uncaught error even when it is handled. */
const CRASH_NOTICE = new RegExp(`^error: Uncaught .*${CRASH}\\n( .*\\n)*`, "gm");
const PROGRAM = fileURLToPath(new URL("process.ts", import.meta.url));

/** Runs one process until `stop` aborts, or kills it after `lifeMs`. One that fails aborts `stop` itself. */
async function supervise(command: string[], history: History, stop: AbortController, lifeMs?: number): Promise<void> {
  const limited = `ulimit -n ${DESCRIPTOR_LIMIT} && exec "$@"`;
  const child = spawn("sh", ["-c", limited, "sh", ...command, PROGRAM, JSON.stringify(history.job)]);
  const fail = (why: string) => (history.failures.push(why), stop.abort());
  const kill = () => history.wasKilled = child.kill("SIGKILL");
  const finish = () => child.stdin.end();

  // The process times its own operations. This is for one that is blocked altogether, or that will not exit.
  const watchdog = setTimeout(() => (fail("hung: it neither reports nor exits"), kill()), HANG_MS * 1.5);
  const killer = lifeMs === undefined ? undefined : setTimeout(kill, lifeMs);
  stop.signal.addEventListener("abort", finish);

  let complaints = "";
  child.stderr.on("data", (chunk) => complaints += chunk);
  // A kill can cut the last line short, so only those with their line break count.
  let unfinished = "";
  child.stdout.setEncoding("utf8").on("data", (text) => {
    const lines = (unfinished + text).split("\n");
    unfinished = lines.pop()!;
    for (const line of lines) history.note(JSON.parse(line));
    if (history.failures.length > 0) stop.abort();
    watchdog.refresh();
  });

  const [code, signal] = await once(child, "close");
  clearTimeout(watchdog);
  clearTimeout(killer);
  stop.signal.removeEventListener("abort", finish);
  complaints = complaints.replace(CRASH_NOTICE, "");
  const endedAsTold = history.wasKilled || (code === 0 && stop.signal.aborted);
  if (!endedAsTold || complaints !== "") fail(`ended with ${signal ?? code}, and printed: ${complaints}`);
}

/** Keeps one process of each role running on each runtime until `stop` aborts, and gives the history of every one. */
export async function runProcesses(run: Run, stop: AbortController): Promise<History[]> {
  // The `deno` on the path may be a launcher, whose death would leave the real one running.
  const deno = await $`deno eval ${"console.log(Deno.execPath())"}`.text();
  const commands = {
    Deno: [deno, "run", "--quiet", "--allow-all", "--v8-flags=--expose-gc"],
    Bun: [process.execPath, "--expose-gc"],
  };
  const seats = Object.entries(commands).flatMap(([runtime, command]) =>
    ROLES.map((role) => ({ runtime, command, role }))
  );
  const histories: History[] = [];
  await Promise.all(seats.map(async ({ runtime, command, role }, seat) => {
    const random = seeded(run.seed, seat);
    for (let writer = seat; !stop.signal.aborted; writer += seats.length) {
      const history = new History(runtime, { ...run, writer, seat, role });
      histories.push(history);
      await supervise(command, history, stop, role === "killed" ? 500 + random(4000) : undefined);
    }
  }));
  return histories;
}
