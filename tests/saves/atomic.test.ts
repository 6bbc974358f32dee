import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import $ from "dax";
import { Directory, File, FileSystemException, Link, PathNotFoundException } from "../../mod.ts";
import { onWindows, skip, test, testTwins } from "../support/harness.ts";
import { namesIn, ofClass, without } from "../support/locking.ts";
import { bytesOf } from "../support/observing.ts";

const atomic = { atomic: true };
const links = { skip: skip.underWine("it cannot make links") };

testTwins("a save creates or replaces the file, and leaves nothing else", async ({ dir, at, call }) => {
  const file = new File(at("f"));
  assert.equal(await call(file, "writeAsString", "first", atomic), file);
  const large = new Uint8Array(3 << 20).map((_, index) => index % 251);
  await call(file, "writeAsBytes", large, { atomic: true, flush: true });
  assert.equal(Buffer.compare(await file.readAsBytes(), large), 0);
  await call(file, "writeAsString", "", atomic);
  assert.equal(await file.length(), 0);
  assert.deepEqual(namesIn(dir), ["f"]);
});

testTwins("a reader that has the file open keeps the old version", {
  skip: skip.underWine("it cannot replace an open file"),
}, async ({ at, call }) => {
  const file = await new File(at("f")).writeAsString("first");
  using old = file.openSync();
  await call(file, "writeAsString", "second", atomic);
  assert.deepEqual([old.readSync(9), await file.readAsString()], [bytesOf("first"), "second"]);
});

const names = {
  "255 bytes": "n".repeat(255),
  "100 bytes": "n".repeat(100),
  "255 bytes in three-byte letters": "語".repeat(85),
  "255 bytes that fold to 85": "\u212a".repeat(85),
  "spaces and dots": ". -x.y z",
  "a sidecar's form": ".f.filewright-tmp0",
};

for (const [kind, name] of Object.entries(names)) {
  testTwins(`a name of ${kind} can be saved and updated`, async ({ dir, at, call }) => {
    const file = new File(at(name));
    await call(file, "writeAsString", "saved", atomic);
    await call(file, "updateAsString", (text) => `${text}, updated`);
    assert.equal(await file.readAsString(), "saved, updated");
    assert.deepEqual(namesIn(dir), [name]);
  });
}

testTwins("names that are not UTF-8 can be saved and updated", {
  skip: skip.unlessLinux("others refuse such names"),
}, async ({ dir, call }) => {
  for (const name of [[0xfe], [0xff], Array(100).fill(0xff), Array(255).fill(0xff)]) {
    const file = new File(Uint8Array.of(...bytesOf(`${dir}/`), ...name));
    await call(file, "writeAsBytes", Uint8Array.of(1), atomic);
    await call(file, "updateAsBytes", (bytes) => Uint8Array.of(...bytes, 2));
    assert.deepEqual(await file.readAsBytes(), Uint8Array.of(1, 2));
  }
  assert.equal(namesIn(dir).length, 4);
});

testTwins("links stay links, dangling or not, and their target is replaced", links, async ({ dir, at, call }) => {
  await new Directory(at("real", "deep")).create({ recursive: true });
  await new Link(at("shortcut")).create(at("real", "deep"));
  const inner = await new Link(at("real", "deep", "inner")).create(onWindows ? "..\\f" : "../f");
  const outer = await new Link(at("outer")).create(at("shortcut", "inner"));
  for (const text of ["dangling", "existing"]) {
    await call(new File(outer.path), "writeAsString", text, atomic);
    assert.equal(await new File(at("real", "f")).readAsString(), text);
  }
  assert.deepEqual([await outer.exists(), await inner.exists()], [true, true]);
  assert.deepEqual([namesIn(dir), namesIn(at("real"))], [["outer", "real", "shortcut"], ["deep", "f"]]);
});

test("a save follows as many links as the kernel does", {
  skip: skip.unlessLinux("40 is its limit"),
}, async ({ at }) => {
  for (let depth = 1; depth <= 41; depth++) new Link(at(`${depth}`)).createSync(`${depth - 1}`);
  await new File(at("40")).writeAsString("far", atomic);
  assert.equal(await new File(at("0")).readAsString(), "far");
  await assert.rejects(new File(at("41")).writeAsString("", atomic), ofClass(FileSystemException, { code: "ELOOP" }));
});

testTwins("what cannot be replaced is refused, and nothing is left", async ({ dir, at, call }) => {
  await new Directory(at("d")).create();
  for (const [method, value] of [["writeAsString", "text"], ["updateAsString", () => "text"]]) {
    const save = (path) => call(new File(path), method, value, atomic);
    await assert.rejects(save(at("d")), { code: "EISDIR", path: at("d") });
    await assert.rejects(save(at("missing", "f")), ofClass(PathNotFoundException, { code: "ENOENT" }));
  }
  assert.deepEqual(namesIn(dir), ["d"]);
});

testTwins("a FIFO is not replaced by a file", {
  skip: skip.onWindows("it has none") || without("mkfifo"),
}, async ({ at, call }) => {
  await $`mkfifo ${at("fifo")}`;
  const fifo = new File(at("fifo"));
  const refusal = ofClass(FileSystemException, { code: "EINVAL", message: /Only a regular file/ });
  await assert.rejects(call(fifo, "writeAsString", "text", atomic), refusal);
  await assert.rejects(call(fifo, "updateAsString", () => "text"), refusal);
  assert.equal((await fifo.stat()).type, "pipe");
});

testTwins("atomic goes only with a mode that replaces the content", async ({ dir, at, call }) => {
  for (const mode of ["append", "writeOnlyAppend", "readWrite"]) {
    const save = call(new File(at("f")), "writeAsString", "text", { atomic: true, mode });
    await assert.rejects(save, ofClass(TypeError, { message: new RegExp(`atomic.*${mode}`) }));
  }
  assert.deepEqual(namesIn(dir), []);
});

test("a reader sees whole versions of overlapping saves, and the last call wins", async ({ at }) => {
  const versions = Array.from({ length: 50 }, (_, index) => JSON.stringify(Array((50 - index) * 200).fill(index)));
  const file = await new File(at("f")).writeAsString("[]");
  await new Directory(at("d")).create();
  // Another spelling, so that the reads are not queued behind the saves.
  const reader = new File(at("d", "..", "f"));
  let isSaving = true;
  // Changing the options keeps the saves from merging into one.
  const saves = versions.map((text, index) => file.writeAsString(text, { atomic: true, flush: index % 8 < 4 }));
  const done = Promise.all(saves).finally(() => isSaving = false);
  const whole = new Set(["[]", ...versions]);
  while (isSaving) assert.ok(whole.has(await reader.readAsString()), "a torn version");
  await done;
  assert.equal(await file.readAsString(), versions.at(-1));
});

test("a read or an update between queued saves sees the save before it", async ({ at }) => {
  const file = new File(at("f"));
  const save = (text) => file.writeAsString(text, atomic).then(() => "saved");
  const calls = [save("1"), save("2"), file.readAsString(), save("3"), file.updateAsString((text) => `${text}+`)];
  calls.push(save("4"), save("5"));
  assert.equal(file.readAsStringSync(), "5");
  assert.deepEqual(await Promise.all(calls), ["saved", "saved", "2", "saved", "3+", "saved", "saved"]);
});
