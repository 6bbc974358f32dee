/**
 * Running one case in a fresh process, in its own folder and under its condition.
 * @module
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import type { Case, Figure } from "./figures.ts";
import { commandFor, type Runtime } from "./runtimes.ts";
import { type Settings, SETTINGS_VARIABLE } from "./settings.ts";

/** Where in its folder a case leaves its figures. Not on standard output, which profilers write to. */
export const FIGURES_FILE = "figures.json";

/** Far beyond the longest case, so that a hang fails the run. */
const TIME_LIMIT_MS = 10 * 60_000;

/** How to launch a case. */
export interface Launch extends Omit<Settings, "scratch"> {
  /** A command to run it under, such as `perf record`. */
  under: string[];
  /** Ends the case. */
  signal: AbortSignal;
}

function pinToOneCore(): string[] {
  const [, firstAllowed] = readFileSync("/proc/self/status", "utf8").match(/Cpus_allowed_list:\s*(\d+)/)!;
  return ["taskset", "--cpu-list", firstAllowed];
}

/** One spinning process for each core. They also stop by themselves if this process is killed. */
function occupyCores(): Disposable {
  const spin = () => spawn("sh", ["-c", "while kill -0 $PPID; do :; done"], { stdio: "ignore" });
  const spinners = Array.from({ length: availableParallelism() }, spin);
  return { [Symbol.dispose]: () => spinners.forEach((spinner) => spinner.kill()) };
}

/** Runs a case and gives its figures. Leaves no file or process behind. */
export async function launch(runtime: Runtime, { name, condition }: Case, options: Launch): Promise<Figure[]> {
  const { under, signal, ...shared } = options;
  const scratch = mkdtempSync(join(tmpdir(), "filewright-bench-"));
  try {
    using _load = condition === "all cores busy" ? occupyCores() : undefined;
    const pinning = condition === "one core" ? pinToOneCore() : [];
    const [executable, ...rest] = [...under, ...pinning, ...commandFor(runtime, "measure", shared), name];
    const settings = JSON.stringify({ ...shared, scratch });
    const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", [SETTINGS_VARIABLE]: settings };
    // In a process group of its own, so that its helpers can be ended with it.
    const child = spawn(executable, rest, { env, stdio: ["ignore", "inherit", "inherit"], detached: true });
    const kill = () => process.kill(-child.pid!, "SIGKILL");
    const timer = setTimeout(kill, TIME_LIMIT_MS);
    signal.addEventListener("abort", kill);
    const [code, killedBy] = await once(child, "close").finally(() => {
      clearTimeout(timer);
      signal.removeEventListener("abort", kill);
    });
    if (code !== 0) throw new Error(`ended with ${killedBy ?? `code ${code}`}`);
    return JSON.parse(readFileSync(join(scratch, FIGURES_FILE), "utf8"));
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}
