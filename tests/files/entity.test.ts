// What every entity has: its path, its type and its metadata.
import assert from "node:assert/strict";
import { linkSync, statSync } from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { Directory, File, FileStat, FileSystemEntity, Link, PathNotFoundException } from "../../mod.ts";
import { failure, fifoAt, fileWith, needsFifos, needsLinks } from "../support/files.ts";
import { onWindows, skip, test, testTwins } from "../support/harness.ts";
import { bytesOf } from "../support/observing.ts";

const posixPaths = { skip: skip.onWindows("paths are spelled differently") };

test("a string, a URL and bytes name the same file", ({ at }) => {
  const path = fileWith(at("é #1 100%.txt"), "found").path;
  for (const file of [new File(path), new File(pathToFileURL(path)), new File(bytesOf(path))]) {
    assert.deepEqual([file.path, file.rawPath, file.isAbsolute], [path, bytesOf(path), true]);
    assert.equal(new File(file.uri).readAsStringSync(), "found");
    assert.equal(String(file), `File: '${path}'`);
  }
});

test("a path given as bytes is copied in and out", () => {
  const bytes = bytesOf("abc");
  const file = new File(bytes);
  bytes.fill(120);
  file.rawPath.fill(120);
  assert.deepEqual(file.rawPath, bytesOf("abc"));
});

testTwins("names that are not UTF-8 stay distinct", { skip: skip.unlessLinux("others refuse them") }, async (t) => {
  const named = (byte) => Uint8Array.of(...bytesOf(t.at("n")), byte);
  await t.call(new File(named(0xfe)), "writeAsString", "one");
  const copy = await t.call(new File(named(0xfe)), "copy", named(0xff));
  await t.call(copy, "writeAsString", " more", { mode: "append" });
  const moved = await t.call(copy, "rename", named(0xfd));
  assert.deepEqual([moved.path, moved.rawPath], [t.at("n\ufffd"), named(0xfd)]);
  assert.equal(await t.call(new File(moved.uri), "readAsString"), "one more");
  assert.equal(await t.call(new File(named(0xfe)), "readAsString"), "one");
});

test("parentOf drops the last component as Dart does", posixPaths, () => {
  const parents = { "a": ["a/b/", "a//b"], ".": ["a", ".", "..", ""], "..": ["../a/"], "/": ["/", "//", "/a", "/.."] };
  for (const [parent, children] of Object.entries(parents)) {
    for (const child of children) {
      assert.equal(FileSystemEntity.parentOf(child), parent, child);
      assert.deepEqual([new File(child).parent.constructor, new File(child).parent.path], [Directory, parent]);
    }
  }
});

test("absolute puts the working directory in front and normalises nothing", posixPaths, () => {
  assert.equal(new File("a/../b").isAbsolute, false);
  assert.equal(new File("a/../b").absolute.path, `${process.cwd()}/a/../b`);
  assert.equal(new File("").absolute.path, `${process.cwd()}/`);
  assert.equal(new File("/a/./b").absolute.path, "/a/./b");
});

testTwins("the empty path names nothing", async ({ call }) => {
  const file = new File("");
  assert.equal(await call(file, "exists"), false);
  assert.equal((await call(file, "stat")).type, "notFound");
  for (const method of ["open", "resolveSymbolicLinks", "readAsBytes", "delete"]) {
    await assert.rejects(call(file, method), failure(PathNotFoundException, "ENOENT"));
  }
});

async function kindOf(call, path) {
  const tests = await Promise.all(["isFile", "isDirectory", "isLink"].map((is) => call(FileSystemEntity, is, path)));
  return [await call(FileSystemEntity, "type", path), ...tests, await call(new File(path), "exists")];
}

testTwins("type and exists tell files, directories and missing entries apart", async ({ dir, at, call }) => {
  assert.deepEqual(await kindOf(call, fileWith(at("f"), "").path), ["file", true, false, false, true]);
  assert.deepEqual(await kindOf(call, dir), ["directory", false, true, false, false]);
  for (const path of [at("missing"), at("f", "below"), at("n".repeat(5000))]) {
    assert.deepEqual(await kindOf(call, path), ["notFound", false, false, false, false]);
  }
});

testTwins("type and exists follow links, unless told not to", needsLinks, async ({ at, call }) => {
  fileWith(at("f"), "");
  for (const [name, target] of [["good", "f"], ["broken", "none"], ["loop", "loop"]]) {
    new Link(at(name)).createSync(target);
    assert.equal(await call(FileSystemEntity, "type", at(name), { followLinks: false }), "link");
  }
  assert.deepEqual(await kindOf(call, at("good")), ["file", true, false, true, true]);
  assert.deepEqual(await kindOf(call, at("broken")), ["notFound", false, false, true, false]);
  assert.deepEqual(await kindOf(call, at("loop")), ["notFound", false, false, true, false]);
  assert.equal((await call(new Link(at("good")), "stat")).type, "file");
});

testTwins("FIFOs and devices have their own types, and exist as files", needsFifos, async ({ at, call }) => {
  assert.deepEqual(await kindOf(call, fifoAt(at("fifo")).path), ["pipe", false, false, false, true]);
  assert.deepEqual(await kindOf(call, "/dev/null"), ["device", false, false, false, true]);
});

testTwins("stat agrees with the runtime's own", async ({ at, call }) => {
  const file = fileWith(at("f"), "12345");
  const expected = statSync(file.path);
  for (const stat of [await call(file, "stat"), await call(FileStat, "stat", file.path)]) {
    assert.deepEqual([stat.constructor, stat.type, stat.size], [FileStat, "file", 5]);
    assert.ok(Math.abs(stat.modified - expected.mtimeMs) <= 1 && Math.abs(stat.accessed - expected.atimeMs) <= 1);
    // Deno gives this time in whole seconds.
    if (!onWindows) assert.ok(stat.mode === expected.mode && Math.abs(stat.changed - expected.ctimeMs) < 1000);
  }
});

testTwins("the stat of a missing entry has Dart's values", async ({ at, call }) => {
  const epoch = new Date(0);
  const expected = { type: "notFound", mode: 0, size: -1, changed: epoch, modified: epoch, accessed: epoch };
  assert.deepEqual({ ...await call(FileStat, "stat", at("missing")) }, expected);
});

test("modeString spells the permissions and the special bits", () => {
  assert.equal(new FileStat({ mode: 0o100754 }).modeString(), "rwxr-xr--");
  assert.equal(new FileStat({ mode: 0o7001 }).modeString(), "(suid) (guid) (sticky) --------x");
});

testTwins("identical compares entries, and its error names both paths", async ({ at, call }) => {
  const [a, b] = [fileWith(at("a"), "same").path, fileWith(at("b"), "same").path];
  assert.equal(await call(FileSystemEntity, "identical", a, at(".", "a")), true);
  assert.equal(await call(FileSystemEntity, "identical", a, b), false);
  const expected = failure(PathNotFoundException, "ENOENT", `Cannot compare with '${at("none")}', path = '${a}'`);
  await assert.rejects(call(FileSystemEntity, "identical", a, at("none")), expected);
});

testTwins("a hard link is identical to its file, and a symbolic link is not", needsLinks, async ({ at, call }) => {
  linkSync(fileWith(at("f"), "").path, at("hard"));
  new Link(at("soft")).createSync("f");
  assert.equal(await call(FileSystemEntity, "identical", at("f"), at("hard")), true);
  assert.equal(await call(FileSystemEntity, "identical", at("f"), at("soft")), false);
});

testTwins("resolveSymbolicLinks follows a link before it applies `..`", needsLinks, async ({ at, call }) => {
  new Directory(at("a", "b")).createSync({ recursive: true });
  new Link(at("s")).createSync("a/b");
  assert.equal(await call(new Directory(at("s", "..")), "resolveSymbolicLinks"), at("a"));
  await call(new File(at("s", "..", "f")), "writeAsString", "beside b");
  assert.equal(new File(at("a", "f")).readAsStringSync(), "beside b");
});
