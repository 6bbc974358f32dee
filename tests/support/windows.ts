// Stand-ins for other Windows programs.
import assert from "node:assert/strict";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { runtime } from "../../ffi/runtime/mod.ts";
import { wideString } from "../../ffi/windows/memory.ts";

const GENERIC_READ = 0x80000000;
const SHARE_READ_AND_WRITE = 3;
const OPEN_EXISTING = 3;

/** Opens a file as a scanner does, without letting it be renamed or deleted. Gives the handle. */
export function holdWithoutDeleteSharing(path: string): number {
  const { CreateFileW } = runtime().bind("kernel32.dll", {
    CreateFileW: { parameters: ["buffer", "u32", "u32", "u64", "u32", "u32", "u64"], result: "i32" },
  });
  const handle = CreateFileW(wideString(path), GENERIC_READ, SHARE_READ_AND_WRITE, 0n, OPEN_EXISTING, 0, 0n);
  assert.ok(handle > 0, `cannot hold ${path}`);
  return handle;
}

/** Starts a process that holds or locks `path` for some milliseconds, and waits until it does. */
export async function startRival(role: "hold" | "lock", path: string, milliseconds: number): Promise<ChildProcess> {
  const script = fileURLToPath(new URL("windows_child.ts", import.meta.url));
  const command = [...("Deno" in globalThis ? ["run", "--allow-all"] : []), script, role, path, `${milliseconds}`];
  const child = spawn(process.execPath, command, { stdio: ["ignore", "pipe", "inherit"] });
  const [said] = await Promise.race([once(child.stdout, "data"), once(child, "close")]);
  assert.match(String(said), /ready/);
  return child;
}
