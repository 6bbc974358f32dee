// Call order on a path, merged writes, and appends from several processes.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { File, FileSystemException, PathNotFoundException } from "../../mod.ts";
import { failure, fifoAt, fileWith, MiB, needsFifos, patterned } from "../support/files.ts";
import { skip, test } from "../support/harness.ts";
import { otherRuntime, run, start, thisRuntime } from "../support/programs.ts";

const append = { mode: "append" };
const numbers = (count) => Array.from({ length: count }, (_, index) => `${index}`);

test("un-awaited appends all land, in order, through any spelling of the path", async ({ dir, at }) => {
  const names = [at("log"), at(".", "log"), `${dir}//log`, new File(at("log")).uri];
  const lines = numbers(400);
  await Promise.all(lines.map((line, index) => new File(names[(index >> 2) % 4]).writeAsString(`${line}\n`, append)));
  assert.deepEqual(new File(at("log")).readAsLinesSync(), lines);
});

test("a hundred thousand queued appends all land, in order", { skip: skip.underQemu("it is slow") }, async ({ at }) => {
  const log = new File(at("log"));
  const lines = numbers(100_000).map((line) => `${line}\n`);
  for (const line of lines) log.writeAsString(line, append);
  assert.ok(await log.readAsString() === lines.join(""));
});

test("of overlapping saves of shrinking size the last wins, whole", async ({ at }) => {
  for (const options of [{}, { flush: true }, { signal: new AbortController().signal }]) {
    const versions = numbers(50).map((version) =>
      JSON.stringify({ version, filler: "x".repeat(999 * (50 - version)) })
    );
    await Promise.all(versions.map((text) => new File(at("state")).writeAsString(text, options)));
    assert.equal(new File(at("state")).readAsStringSync(), versions.at(-1));
  }
});

test("a read between two saves sees exactly the earlier one", async ({ at }) => {
  const file = new File(at("f"));
  const reads = numbers(50).map((text) => (file.writeAsString("-"), file.writeAsString(text), file.readAsString()));
  assert.deepEqual(await Promise.all(reads), numbers(50));
});

test(
  "a write is not merged with one whose spelling cannot be written",
  { skip: skip.onWindows("it can") },
  async (t) => {
    const [good, bad] = [fileWith(t.at("f"), ""), new File(`${t.at("f")}/`)];
    const calls = [good.create(), bad.writeAsString("1", append), good.writeAsString("2", append)];
    calls.push(bad.writeAsString("3", append));
    const outcomes = (await Promise.allSettled(calls)).map(({ reason }) => reason?.constructor);
    assert.deepEqual(outcomes, [undefined, FileSystemException, undefined, FileSystemException]);
    assert.equal(good.readAsStringSync(), "2");
  },
);

test("when a merged write fails all its calls reject, and later calls go on", async ({ at }) => {
  const file = new File(at("d", "f"));
  const writes = [{}, {}, {}, append, append].map((options) => file.writeAsString("lost", options));
  file.create({ recursive: true });
  const last = file.writeAsString("kept", append);
  await Promise.all(writes.map((write) => assert.rejects(write, failure(PathNotFoundException, "ENOENT"))));
  assert.equal((await last).readAsStringSync(), "kept");
});

test("a queued call that is aborted has no effect, and its neighbours do", async ({ at }) => {
  const file = new File(at("f"));
  const controller = new AbortController();
  const { signal } = controller;
  file.writeAsString("kept");
  const aborted = [
    file.writeAsString("no", { signal }),
    file.open({ mode: "write", signal }),
    file.readAsBytes({ signal }),
  ];
  file.writeAsString("!", append);
  controller.abort();
  await Promise.all(aborted.map((call) => assert.rejects(call, (error) => error === signal.reason)));
  assert.equal(await file.readAsString(), "kept!");
});

test("a sync call comes after the async calls made before it, however large", async ({ at }) => {
  const file = await new File(at("f")).create();
  const calls = [file.writeAsBytes(patterned(9 * MiB)), file.readAsBytes(), file.writeAsString("!", append)];
  assert.equal(file.lengthSync(), 9 * MiB + 1);
  file.deleteSync();
  assert.equal((await Promise.all(calls))[1].length, 9 * MiB);
  assert.equal(file.existsSync(), false);
});

test(
  "a sync call catches up with a chain of renames of any length",
  { skip: skip.underQemu("it is slow") },
  async (t) => {
    const length = 12_000;
    fileWith(t.at("0"), "passed on");
    const renames = numbers(length).map((name, index) => new File(t.at(name)).rename(t.at(`${index + 1}`)));
    assert.equal(new File(t.at(`${length}`)).readAsStringSync(), "passed on");
    await Promise.all(renames);
  },
);

test("a relative path means the working directory at the time of the call", async ({ dir, defer }) => {
  assert.deepEqual(await run(defer, "relative_calls", [], { cwd: dir }), ["one two three", "elsewhere"]);
});

test("both ends of a FIFO can be used from one thread, and no overwrite is dropped", needsFifos, async ({ at }) => {
  const fifo = fifoAt(at("fifo"));
  await using reader = await fifo.open({ mode: "readWrite" });
  await Promise.all(numbers(10).map((text) => fifo.writeAsString(text)));
  assert.equal(new TextDecoder().decode(await reader.read(100)), "0123456789");
});

async function appendTogether(defer, path, writers) {
  const programs = writers.map((values, index) =>
    start(defer, "append_lines", [path, index, ...values], { runtime: index % 2 ? otherRuntime : thisRuntime })
  );
  for (const program of programs) assert.equal(await program.line(), "ready");
  for (const { child } of programs) child.stdin.end();
  for (const { ended } of programs) assert.deepEqual(await ended, { code: 0, signal: null, stderr: "" });
  const lines = new File(path).readAsLinesSync();
  assert.equal(lines.length, writers.reduce((sum, [count]) => sum + count, 0));
  writers.forEach(([count, width], writer) => {
    const expected = numbers(count).map((number) => `${writer} ${number} `.padEnd(width, `${writer}`));
    assert.ok(lines.filter((line) => line.startsWith(`${writer} `)).join() === expected.join(), `writer ${writer}`);
  });
}

const appends = { skip: skip.underWine("it seeks to the end and then writes, so processes overwrite each other") };

test("appends from four processes all land, each process's in order", appends, ({ at, defer }) => {
  return appendTogether(defer, at("log"), ["burst", "burst", "handle", "sync"].map((way) => [100, 20, way]));
});

test("no other process's line lands inside an append of 1.5 MB", appends, ({ at, defer }) => {
  return appendTogether(defer, at("log"), [[8, 1.5e6, "burst"], [8, 1.5e6, "handle"], [3000, 20, "sync"]]);
});

const traced = {
  skip: skip.unlessLinux("it needs strace") || skip.underQemu("strace would trace the emulator") ||
    (spawnSync("strace", ["-o", "/dev/null", "true"]).status !== 0 && "strace cannot run"),
};

test("flushed appends share a sync, and settle only after it and that of the new entry", traced, async (t) => {
  const prefix = ["strace", "-f", "-y", "-o", t.at("trace"), "-e", "trace=write,fsync,fdatasync"];
  await run(t.defer, "append_lines", [t.at("log"), 0, 1000, 20, "flush"], { prefix });
  const calls = Array.from(readFileSync(t.at("trace"), "utf8").matchAll(/(\w+)\(\d+<([^>]*)>(, "settled)?/g))
    .flatMap(([, name, path, said]) => said ? "settled" : path.startsWith(t.dir) ? `${name} ${path}` : []);
  assert.deepEqual(calls, [`write ${t.at("log")}`, `fsync ${t.at("log")}`, `fsync ${t.dir}`, "settled"]);
});
