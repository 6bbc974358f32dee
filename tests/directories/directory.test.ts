import assert from "node:assert/strict";
import { Directory, File, FileSystemException, Link, PathExistsException, PathNotFoundException } from "../../mod.ts";
import { failure, needsLinks } from "../support/files.ts";
import { onWindows, skip, test, testTwins } from "../support/harness.ts";
import { run } from "../support/programs.ts";
import { contentOf, plant } from "../support/trees.ts";

const posixCodes = { skip: skip.onWindows("these are POSIX's rules and codes") };

testTwins("create makes a directory, keeps one that is there, and gives the entity", async ({ dir, at, call }) => {
  const directory = new Directory(at("a"));
  assert.equal(await call(directory, "create"), directory);
  plant(dir, "a/kept");
  await call(directory, "create");
  assert.deepEqual(contentOf(dir), ["a/", "a/kept"]);
});

testTwins("create makes missing parents only when recursive", async ({ dir, at, call }) => {
  const directory = new Directory(`${at("a", "b", "c")}/`);
  await assert.rejects(call(directory, "create"), failure(PathNotFoundException, "ENOENT", /^Creation failed, path/));
  await call(directory, "create", { recursive: true });
  assert.deepEqual(contentOf(dir), ["a/", "a/b/", "a/b/c/"]);
});

test("recursive creations that share parents all succeed side by side", async ({ dir, at }) => {
  const directories = Array.from({ length: 40 }, (_, index) => new Directory(at("a", "b", "c", `${index}`)));
  await Promise.all(directories.map((directory) => directory.create({ recursive: true })));
  assert.equal(contentOf(dir).length, 43);
});

testTwins("create fails where a file is", async ({ dir, at, call }) => {
  plant(dir, "file");
  for (const recursive of [false, true]) {
    const creation = call(new Directory(at("file")), "create", { recursive });
    await assert.rejects(creation, failure(PathExistsException, "EEXIST"));
  }
});

testTwins("create accepts a link to a directory, but not a broken one", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "real/", "good -> real", "broken -> nowhere", "file");
  await call(new Directory(at("good")), "create");
  await assert.rejects(call(new Directory(at("broken")), "create"), failure(PathExistsException, "EEXIST"));
  const belowFile = call(new Directory(at("file", "a", "b")), "create", { recursive: true });
  await assert.rejects(belowFile, failure(FileSystemException, "ENOTDIR"));
});

testTwins("exists is true for a directory alone", async ({ dir, at, call }) => {
  plant(dir, "a/", "file");
  const answers = [at("a"), at("file"), at("file", "x"), at("missing"), ""].map((path) =>
    call(new Directory(path), "exists")
  );
  assert.deepEqual(await Promise.all(answers), [true, false, false, false, false]);
});

testTwins("exists follows links", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "a/", "good -> a", "broken -> nowhere", "loop -> loop");
  const answers = ["good", "broken", "loop"].map((name) => call(new Directory(at(name)), "exists"));
  assert.deepEqual(await Promise.all(answers), [true, false, false]);
});

testTwins("createTemp makes a new private directory each time", async ({ dir, at, call }) => {
  const made = await Promise.all(Array.from({ length: 20 }, () => call(new Directory(dir), "createTemp", "job-")));
  assert.equal(contentOf(dir).length, 20);
  for (const temp of made) {
    assert.ok(temp instanceof Directory && temp.path.startsWith(at("job-")));
    assert.match(temp.path, /job-\w{6}$/);
    if (!onWindows) assert.equal(temp.statSync().modeString(), "rwx------");
  }
});

testTwins("createTemp refuses a missing parent, an empty path and a bad prefix", async ({ dir, at, call }) => {
  const missing = failure(PathNotFoundException, "ENOENT", /^Creation of temporary directory failed/);
  await assert.rejects(call(new Directory(at("missing")), "createTemp"), missing);
  await assert.rejects(call(new Directory(""), "createTemp"), failure(TypeError, undefined, /systemTemp/));
  for (const prefix of [5, "a\0"]) {
    await assert.rejects(call(new Directory(dir), "createTemp", prefix), failure(TypeError, undefined, /^prefix/));
  }
});

testTwins("rename moves the content and gives the new directory", async ({ dir, at, call }) => {
  plant(dir, "a/x");
  assert.equal(String(await call(new Directory(at("a")), "rename", at("b"))), `Directory: '${at("b")}'`);
  assert.deepEqual(contentOf(dir), ["b/", "b/x"]);
  const again = call(new Directory(at("a")), "rename", at("c"));
  await assert.rejects(again, failure(PathNotFoundException, "ENOENT", /^Rename failed/));
});

testTwins("rename replaces an empty directory and nothing else", posixCodes, async ({ dir, at, call }) => {
  plant(dir, "a/x", "empty/", "full/y", "file", "link -> empty");
  const rename = (from, to) => call(new Directory(at(from)), "rename", at(to));
  await assert.rejects(rename("a", "full"), ({ code }) => code === "ENOTEMPTY" || code === "EEXIST");
  await assert.rejects(rename("a", "file"), failure(FileSystemException, "ENOTDIR"));
  await assert.rejects(rename("a", "link"), failure(FileSystemException, "ENOTDIR"));
  await assert.rejects(rename("a", "a/inside"), failure(FileSystemException, "EINVAL"));
  await assert.rejects(rename("file", "new"), failure(FileSystemException, "ENOTDIR"));
  await rename("a", "empty");
  assert.deepEqual(contentOf(dir), ["empty/", "empty/x", "file", "full/", "full/y", "link@"]);
});

testTwins("rename moves a link to a directory, but never over a file", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "real/", "link -> real", "file");
  await assert.rejects(call(new Directory(at("link")), "rename", at("file")), failure(FileSystemException, "ENOTDIR"));
  await call(new Directory(at("link")), "rename", at("link"));
  await call(new Directory(at("link")), "rename", at("moved"));
  assert.deepEqual(contentOf(dir), ["file", "moved@", "real/"]);
});

testTwins("a plain delete removes an empty directory only", async ({ dir, at, call }) => {
  plant(dir, "empty/", "full/x", "file");
  const remove = (name) => call(new Directory(at(name)), "delete");
  await remove("empty");
  await assert.rejects(remove("empty"), failure(PathNotFoundException, "ENOENT", /^Deletion failed/));
  await assert.rejects(remove("full"), failure(FileSystemException, "ENOTEMPTY"));
  await assert.rejects(remove("file"), failure(FileSystemException, "ENOTDIR"));
  assert.deepEqual(contentOf(dir), ["file", "full/", "full/x"]);
});

testTwins("a plain delete of a link to a directory removes the link", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "real/x", "link -> real");
  await call(new Directory(at("link")), "delete");
  assert.deepEqual(contentOf(dir), ["real/", "real/x"]);
});

test("calls on a directory's path take effect in order, awaited or not", async ({ dir, at }) => {
  const calls = [new Directory(at("a")).create(), new Directory(at("a")).rename(at("b"))];
  assert.deepEqual(new Directory(at("b")).listSync(), []);
  await Promise.all([...calls, new Directory(at("b")).delete(), new File(at("b")).create()]);
  assert.deepEqual(contentOf(dir), ["b"]);
});

test("uri ends in one slash, and entities print as in Dart", ({ at }) => {
  assert.match(new Directory(at("a b")).uri.href, /[^/]\/a%20b\/$/);
  assert.equal(new Directory(`${at("a")}/`).uri.href, new Directory(at("a")).uri.href);
  assert.deepEqual([new Directory("d"), new Link("l")].map(String), ["Directory: 'd'", "Link: 'l'"]);
});

test("setting current moves the process, but not the calls already made", async ({ dir, defer }) => {
  plant(dir, "sub/inner");
  const [line] = await run(defer, "change_directory", [], { cwd: dir });
  assert.deepEqual(JSON.parse(line), {
    agreesWithRuntime: true,
    listedBefore: ["sub"],
    listedAfter: ["inner"],
    refusal: "PathNotFoundException: Setting current working directory failed",
  });
  assert.deepEqual(contentOf(dir), ["early/", "sub/", "sub/inner"]);
});

test("systemTemp is TMPDIR, then TMP, then /tmp, with no final slash", posixCodes, async ({ dir, at, defer }) => {
  plant(dir, "a/", "b/");
  const tempWith = async (env) => (await run(defer, "system_temp", [], { env }))[0];
  assert.equal(await tempWith({ TMPDIR: `${at("a")}/`, TMP: at("b") }), at("a"));
  assert.equal(await tempWith({ TMPDIR: "", TMP: at("b") }), at("b"));
  assert.equal(await tempWith({ TMPDIR: "", TMP: "" }), "/tmp");
});
