import assert from "node:assert/strict";
import $ from "dax";
import { File, FileLockException } from "../../mod.ts";
import { skip, test } from "../support/harness.ts";
import { handlesOn, holdingProgram, isFree, kernelWaiterOn, ofClass, without } from "../support/locking.ts";
import { staysPending } from "../support/observing.ts";
import { otherRuntime, start, thisRuntime } from "../support/programs.ts";

const needs = (program) => ({ skip: skip.onWindows("these are POSIX locks") || without(program) });
const refused = ofClass(FileLockException, { code: "EAGAIN" });

const PYTHON_TRIES = `
import fcntl, sys
file = open(sys.argv[1], "r+")
def is_free(mode, byte):
    try: fcntl.lockf(file, mode | fcntl.LOCK_NB, 1, byte)
    except BlockingIOError: return False
    return True
for mode in fcntl.LOCK_SH, fcntl.LOCK_EX: print([byte for byte in range(6) if is_free(mode, byte)])`;

const PYTHON_HOLDS = `
import fcntl, sys
file = open(sys.argv[1], "r+")
fcntl.lockf(file, fcntl.LOCK_EX, 10, 10)
print("held", flush=True)
sys.stdin.read()`;

test("Python's lockf sees our ranges", needs("python3"), async ({ at, defer }) => {
  handlesOn(defer, at("f"), 1)[0].lockSync("exclusive", 1, 3).lockSync("shared", 4, 5);
  assert.deepEqual(await $`python3 -c ${PYTHON_TRIES} ${at("f")}`.lines(), ["[0, 3, 4, 5]", "[0, 3, 5]"]);
});

test("we see Python's range, and wait for it", needs("python3"), async ({ at, defer }) => {
  const [handle] = handlesOn(defer, at("f"), 1);
  const release = await holdingProgram(defer, ["python3", "-c", PYTHON_HOLDS, at("f")]);
  assert.deepEqual([9, 10, 19, 20].filter((byte) => isFree(at("f"), "shared", byte, byte + 1)), [9, 20]);
  const granted = handle.lock("blockingExclusive");
  await kernelWaiterOn(at("f"));
  await release();
  await granted;
});

test("flock(1) sees our flock", needs("flock"), async ({ at, defer }) => {
  const [handle] = handlesOn(defer, at("f"), 1);
  const codes = async () => [await $`flock -ns ${at("f")} true`.code(), await $`flock -nx ${at("f")} true`.code()];
  await handle.flock();
  assert.deepEqual(await codes(), [1, 1]);
  await handle.flock("shared");
  assert.deepEqual(await codes(), [0, 1]);
  await handle.funlock();
  assert.deepEqual(await codes(), [0, 0]);
});

test("we see the lock of flock(1), and wait for it", needs("flock"), async ({ at, defer }) => {
  const [handle] = handlesOn(defer, at("f"), 1);
  const release = await holdingProgram(defer, ["flock", at("f"), "-c", "echo held; cat"]);
  await assert.rejects(handle.flock("shared"), refused);
  const granted = handle.flock("blockingShared");
  await kernelWaiterOn(at("f"));
  await release();
  await granted;
});

test("Deno.FsFile.lock and our flock wait for each other", {
  skip: skip.onWindows("Deno locks the file's own bytes") ||
    ![thisRuntime, otherRuntime].includes("deno") && "Deno is not installed",
}, async ({ at, defer }) => {
  const handle = handlesOn(defer, at("f"), 1)[0].flockSync();
  const deno = start(defer, "lock_deno_file", [at("f")], { runtime: "deno" });
  assert.equal(await deno.line(), "asking");
  const held = deno.line();
  await kernelWaiterOn(at("f"));
  assert.equal(await staysPending(held, 20), true);
  await handle.funlock();
  assert.equal(await held, "held");
  await assert.rejects(handle.flock(), refused);
  deno.tell("let go");
  await handle.flock("blockingExclusive");
});

/** SQLite's pending, reserved and shared bytes. */
const SQLITE_LOCK_BYTES = [0x40000000, 0x40000200];

test("a SQLite writer finds the database locked while we hold its bytes", needs("sqlite3"), async ({ at }) => {
  await $`sqlite3 ${at("db")} "create table t(x)"`;
  using handle = new File(at("db")).openSync({ mode: "readWrite" }).lockSync("shared", ...SQLITE_LOCK_BYTES);
  const insert = $`sqlite3 ${at("db")} "insert into t values (1)"`;
  assert.match((await insert.noThrow().stderr("piped")).stderr, /database is locked/);
  await handle.unlock(...SQLITE_LOCK_BYTES);
  await insert;
  assert.equal(await $`sqlite3 ${at("db")} "select count(*) from t"`.text(), "1");
});

test("we wait for a SQLite transaction", needs("sqlite3"), async ({ at, defer }) => {
  const [handle] = handlesOn(defer, at("db"), 1);
  const release = await holdingProgram(defer, ["sqlite3", at("db")], "begin exclusive;\n.shell echo held\n");
  await assert.rejects(handle.lock("shared", ...SQLITE_LOCK_BYTES), refused);
  const granted = handle.lock("blockingShared", ...SQLITE_LOCK_BYTES);
  await release();
  await granted;
});
