import { execFileSync } from "node:child_process";
import os from "node:os";
import { executableOf, type Runtime, RUNTIMES } from "../harness/runtimes.ts";

function outputOf(program: string, ...values: string[]): string {
  return execFileSync(program, values, { encoding: "utf8" }).trim();
}

function versionOf(runtime: Runtime): string {
  return `${RUNTIMES[runtime]} ${outputOf(executableOf(runtime), "--version").match(/\d+\.\d+\.\d+/)![0]}`;
}

/** What the figures depend on, by heading. */
export function describeMachine(runtimes: Runtime[]): Record<string, string> {
  const memory = `${Math.round(os.totalmem() / 2 ** 30)} GiB of memory`;
  return {
    "Hardware": `${os.cpus()[0].model}, ${os.availableParallelism()} cores, ${memory}`,
    "Kernel": `${os.type()} ${os.release()}, ${os.machine()}`,
    // Of mounts stacked on one point, the last is the one in use.
    "File system": outputOf("findmnt", "--noheadings", "--output=FSTYPE", "--target", os.tmpdir()).split("\n").at(-1)!,
    "Runtimes": runtimes.map(versionOf).join(", "),
  };
}
