// What is particular to Windows, through the public API.
import assert from "node:assert/strict";
import { Directory, File, FileLockException, PathAccessException, RawSocket } from "../mod.ts";
import { skip, test, testTwins } from "./support/harness.ts";
import { startRival } from "./support/windows.ts";

const windowsOnly = { skip: skip.unlessWindows("other systems neither enforce locks nor fold case") };

function namesIn(dir) {
  return new Directory(dir).listSync().map(({ path }) => path.slice(dir.length + 1));
}

testTwins("a lock holder's own write by path is refused and loses nothing", windowsOnly, async ({ at, call }) => {
  const file = new File(at("f")).writeAsStringSync("old");
  await using handle = await file.open({ mode: "readWrite" });
  await call(handle, "lock");
  await assert.rejects(call(file, "writeAsString", "by path"), (error) => {
    assert.ok(error instanceof FileLockException);
    assert.match(String(error), /mandatory.*errno = 33/);
    return true;
  });
  assert.equal(new TextDecoder().decode(await call(handle, "read", 10)), "old");
  await call(handle, "writeString", " and new");
  await call(handle, "unlock");
  assert.equal(await call(file, "readAsString"), "old and new");
});

testTwins("an unlock that matches no lock says so", windowsOnly, async ({ at, call }) => {
  await using handle = await new File(at("f")).open({ mode: "write" });
  await call(handle, "lock", "exclusive", 0, 10);
  await assert.rejects(call(handle, "unlock", 0, 5), (error) => {
    return error instanceof FileLockException && /must match/.test(String(error));
  });
});

testTwins("an atomic save outlasts a scanner that briefly holds the file", windowsOnly, async ({ dir, at, call }) => {
  const file = new File(at("f")).writeAsStringSync("old");
  await startRival("hold", file.path, 200);
  await call(file, "writeAsString", "new", { atomic: true, flush: true });
  assert.deepEqual([file.readAsStringSync(), namesIn(dir)], ["new", ["f"]]);
});

test("an atomic save fails cleanly while a scanner keeps the file", windowsOnly, async ({ dir, at, defer }) => {
  const file = new File(at("f")).writeAsStringSync("old");
  const scanner = await startRival("hold", file.path, 60_000);
  defer(() => scanner.kill());
  await assert.rejects(file.writeAsString("new", { atomic: true }), PathAccessException);
  assert.deepEqual([file.readAsStringSync(), namesIn(dir)], ["old", ["f"]]);
});

test("an update does not shut out plain readers", windowsOnly, async ({ dir, at }) => {
  const file = new File(at("f")).writeAsStringSync("old");
  assert.equal(await file.updateAsString(async () => `${await file.readAsString()} and new`), "old and new");
  assert.deepEqual(namesIn(dir), ["f"]);
});

test("calls are ordered across letter case and separators", windowsOnly, async ({ dir, at }) => {
  const spellings = [at("é.txt"), at("É.TXT").toUpperCase(), `${dir.replaceAll("\\", "/")}/./é.Txt`];
  const files = spellings.map((path) => new File(path));
  for (let round = 0; round < 10; round++) {
    // The first call is slow, so that any call that was not queued behind it would overtake it.
    const calls = [files[0].writeAsBytes(new Uint8Array(1 << 20), { atomic: true, flush: true })];
    calls.push(files[1].writeAsString("a"), files[2].writeAsString("b", { mode: "append" }));
    assert.equal(files[1].readAsStringSync(), "ab");
    await Promise.all(calls);
  }
});

test("a wait for another process's lock can be aborted, or granted", windowsOnly, async ({ at, defer }) => {
  await using handle = await new File(at("f")).open({ mode: "write" });
  const holder = await startRival("lock", at("f"), 60_000);
  defer(() => holder.kill());
  const signal = AbortSignal.timeout(300);
  await assert.rejects(handle.lock("blockingExclusive", 0, -1, { signal }), { name: "TimeoutError" });
  const granted = handle.lock("blockingExclusive");
  holder.kill();
  assert.equal(await granted, handle);
});

test("passing descriptors is refused in plain words", windowsOnly, () => {
  assert.throws(() => RawSocket.pair(), /not supported on Windows/);
});
