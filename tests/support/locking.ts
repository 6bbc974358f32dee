// Rivals for locks: other handles, other processes and other programs.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { createInterface } from "node:readline";
import { Directory, File } from "../../mod.ts";
import { paths } from "../../ffi/mod.ts";
import { emulator, onLinux } from "./harness.ts";
import { eventually } from "./observing.ts";
import { start } from "./programs.ts";

/** A reason to skip a test that needs these programs, if one is absent. */
export function without(...programs) {
  const absent = programs.find((program) => spawnSync(program, ["--version"]).status !== 0);
  return absent !== undefined && `${absent} is not installed`;
}

/** A reason to skip a test that traces a child's system calls. */
export function withoutStrace() {
  if (emulator) return "strace would see the emulator";
  return spawnSync("strace", ["-qq", "-e", "trace=none", "true"]).status !== 0 && "strace cannot run here";
}

/** Opens `count` handles on the file, for reading and writing. */
export function handlesOn(defer, path, count) {
  return Array.from({ length: count }, () => {
    const handle = new File(path).openSync({ mode: "readWrite" });
    defer(() => handle[Symbol.asyncDispose]());
    return handle;
  });
}

/** Whether a new handle could take this lock now. */
export function isFree(path, mode = "exclusive", start = 0, end = -1) {
  using probe = new File(path).openSync({ mode: "readWrite" });
  return probe.tryLockSync(mode, start, end);
}

/** Starts a process that has locked the file with `method`. It lets go when told anything. */
export async function holderOf(defer, path, method = "lock", options = {}) {
  const holder = start(defer, "lock_holder", [path, method], options);
  assert.equal(await holder.line(), "asking");
  assert.equal(await holder.line(), "held");
  return holder;
}

/** Starts another program, waits for its first line, and gives a function that ends its input and waits for it. */
export async function holdingProgram(defer, [command, ...values], input = "") {
  const child = spawn(command, values, { stdio: ["pipe", "pipe", "inherit"] });
  const ended = new Promise((resolve) => child.on("close", resolve));
  const release = () => (child.stdin.end(), ended);
  defer(release);
  if (input !== "") child.stdin.write(input);
  assert.equal((await createInterface({ input: child.stdout })[Symbol.asyncIterator]().next()).value, "held");
  return release;
}

/** Waits until some thread sleeps in the kernel for a lock on the file. Only Linux tells; elsewhere it returns. */
export async function kernelWaiterOn(path) {
  if (!onLinux) return;
  const waiter = new RegExp(`-> .*:${statSync(path).ino} `);
  await eventually(() => waiter.test(readFileSync("/proc/locks", "utf8")), "a wait in the kernel");
}

/** The sorted names in a directory. */
export function namesIn(dir) {
  return new Directory(dir).listSync({ followLinks: false }).map(({ path }) => paths.nameOf(path)).sort();
}

/** For `assert.rejects`: exactly this class, and these properties. */
export function ofClass(type, properties = {}) {
  return { name: type.name, ...properties };
}
