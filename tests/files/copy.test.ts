// Copying by path.
import assert from "node:assert/strict";
import { chmodSync, linkSync } from "node:fs";
import { Directory, File, FileSystemException, IOService, Link, PathNotFoundException } from "../../mod.ts";
import {
  assertSameBytes,
  failure,
  fifoAt,
  fileWith,
  MiB,
  needsFifos,
  needsLinks,
  needsProc,
  patterned,
} from "../support/files.ts";
import { skip, test, testTwins } from "../support/harness.ts";
import { staysPending } from "../support/observing.ts";

testTwins("copy makes or replaces the target, and gives it", async ({ at, call }) => {
  for (const size of [3 * MiB + 1, 5, 0]) {
    const copy = await call(new File(at("a")).writeAsBytesSync(patterned(size)), "copy", at("b"));
    assert.deepEqual([copy.constructor, copy.path], [File, at("b")]);
    assertSameBytes(copy.readAsBytesSync(), patterned(size));
  }
});

testTwins("only a new copy takes the source's mode", { skip: skip.onWindows("there are no mode bits") }, async (t) => {
  const source = fileWith(t.at("a"), "text");
  chmodSync(source.path, 0o4762);
  chmodSync(fileWith(t.at("old"), "").path, 0o600);
  assert.equal((await t.call(source, "copy", t.at("new"))).statSync().modeString(), "rwxrw--w-");
  assert.equal((await t.call(source, "copy", t.at("old"))).statSync().modeString(), "rw-------");
});

testTwins("a copy that cannot begin leaves the target as it was", async ({ dir, at, call }) => {
  const target = fileWith(at("target"), "kept");
  await assert.rejects(call(new File(at("none")), "copy", target.path), failure(PathNotFoundException, "ENOENT"));
  await assert.rejects(call(new File(dir), "copy", target.path), failure(FileSystemException, "EISDIR"));
  await assert.rejects(call(target, "copy", dir), failure(FileSystemException, "EISDIR"));
  assert.equal(target.readAsStringSync(), "kept");
});

testTwins("copying a file onto another spelling of its path loses nothing", async ({ at, call }) => {
  const file = fileWith(at("f"), "only copy");
  new Directory(at("d")).createSync();
  for (const name of [file.path, file.uri, file.rawPath, at(".", "f"), at("d", "..", "f")]) {
    await call(file, "copy", name);
    assert.equal(file.readAsStringSync(), "only copy");
  }
});

testTwins("copying between a file and its links loses nothing", needsLinks, async ({ at, call }) => {
  const file = fileWith(at("f"), "only copy");
  linkSync(file.path, at("hard"));
  new Link(at("soft")).createSync("f");
  new Link(at("here")).createSync(".");
  const names = [file.path, at("hard"), at("soft"), at("here", "f")];
  for (const from of names) for (const to of names) await call(new File(from), "copy", to);
  assert.deepEqual([file.readAsStringSync(), new Link(at("soft")).targetSync()], ["only copy", "f"]);
});

testTwins("a copy onto a broken link makes its target", needsLinks, async ({ at, call }) => {
  await call(fileWith(at("f"), "text"), "copy", new Link(at("link")).createSync("target").path);
  assert.equal(new File(at("target")).readAsStringSync(), "text");
});

testTwins("a file that reports no size is copied whole", needsProc, async ({ at, call }) => {
  assert.match((await call(new File("/proc/self/status"), "copy", at("f"))).readAsStringSync(), /^Name:.*\nPid:/s);
});

testTwins("a device can be either end of a copy", needsFifos, async ({ at, call }) => {
  const file = fileWith(at("f"), "text");
  await call(file, "copy", "/dev/null");
  assert.equal((await call(new File("/dev/null"), "copy", file.path)).lengthSync(), 0);
});

test(
  "a copy into a FIFO keeps its place among the source's calls, and lets the reader in",
  needsFifos,
  async ({ at }) => {
    const [source, fifo] = [new File(at("f")).writeAsBytesSync(patterned(MiB)), fifoAt(at("fifo"))];
    const calls = [source.copy(fifo.path), source.writeAsString("later"), source.delete()];
    const [read] = await Promise.all([fifo.readAsBytes(), ...calls]);
    assertSameBytes(read, patterned(MiB));
  },
);

test(
  "a copy from a FIFO keeps its place among the target's calls, and drain waits for it",
  needsFifos,
  async ({ at }) => {
    const [fifo, target] = [fifoAt(at("fifo")), new File(at("f"))];
    fifo.copy(target.path);
    const drained = IOService.drain();
    target.writeAsString(", then more", { mode: "append" });
    const read = target.readAsString();
    const waited = await staysPending(drained);
    await fifo.writeAsString("sent");
    assert.deepEqual([await read, waited], ["sent, then more", true]);
  },
);

test("a copy goes from one FIFO to another", needsFifos, async ({ at }) => {
  const [first, second] = [fifoAt(at("first")), fifoAt(at("second"))];
  const results = await Promise.all([first.copy(second.path), first.writeAsString("sent"), second.readAsString()]);
  assert.equal(results[2], "sent");
});
