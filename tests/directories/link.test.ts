import assert from "node:assert/strict";
import { readlinkSync } from "node:fs";
import { File, FileSystemException, Link, PathExistsException, PathNotFoundException } from "../../mod.ts";
import { failure, needsLinks } from "../support/files.ts";
import { test, testTwins } from "../support/harness.ts";
import { contentOf, plant } from "../support/trees.ts";

testTwins("a link keeps its target as given, relative to its own directory", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "a/file");
  const link = new Link(at("a", "link"));
  assert.equal(await call(link, "create", "../a/.//file"), link);
  assert.equal(await call(link, "target"), "../a/.//file");
  assert.equal(readlinkSync(link.path), "../a/.//file");
  assert.equal(await call(link, "resolveSymbolicLinks"), at("a", "file"));
  assert.equal((await call(link, "stat")).type, "file");
});

testTwins("a long target with any characters comes back whole", needsLinks, async ({ at, call }) => {
  const target = "é😀/".repeat(140);
  assert.equal(await call(await call(new Link(at("link")), "create", target), "target"), target);
});

testTwins("create replaces nothing, and makes parents only when recursive", needsLinks, async ({ dir, at, call }) => {
  const link = new Link(at("a", "b", "link"));
  const missing = failure(PathNotFoundException, "ENOENT", /^Cannot create link to target 'x', path/);
  await assert.rejects(call(link, "create", "x"), missing);
  await call(link, "create", "x", { recursive: true });
  await assert.rejects(call(link, "create", "y"), failure(PathExistsException, "EEXIST"));
  assert.deepEqual([contentOf(dir), link.targetSync()], [["a/", "a/b/", "a/b/link@"], "x"]);
});

testTwins("a bad target is a TypeError that names it", async ({ at, call }) => {
  for (const method of ["create", "update"]) {
    for (const target of [undefined, "a\0b"]) {
      await assert.rejects(call(new Link(at("link")), method, target), failure(TypeError, undefined, /^target/));
    }
  }
});

testTwins("exists is true for any link and for nothing else", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "file", "good -> file", "broken -> nowhere");
  const answers = ["good", "broken", "file", "missing"].map((name) => call(new Link(at(name)), "exists"));
  assert.deepEqual(await Promise.all(answers), [true, true, false, false]);
});

testTwins("what is not a link is refused and left alone", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "file", "directory/");
  for (const [method, ...values] of [["update", "x"], ["rename", at("new")], ["delete"], ["target"]]) {
    const attempt = (name) => call(new Link(at(name)), method, ...values);
    await assert.rejects(attempt("file"), failure(FileSystemException, "EINVAL"));
    await assert.rejects(attempt("directory"), failure(FileSystemException, method === "target" ? "EINVAL" : "EISDIR"));
    await assert.rejects(attempt("missing"), failure(PathNotFoundException, "ENOENT"));
  }
  assert.deepEqual(contentOf(dir), ["directory/", "file"]);
});

testTwins("rename moves the link itself, over a file or a link only", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "real/x", "link -> real", "file", "other -> real");
  const refused = failure(FileSystemException, "EISDIR", /^Cannot rename link to '.*real'/);
  await assert.rejects(call(new Link(at("link")), "rename", at("real")), refused);
  const moved = await call(await call(new Link(at("link")), "rename", at("file")), "rename", at("other"));
  assert.equal(String(moved), `Link: '${at("other")}'`);
  assert.deepEqual(contentOf(dir), ["other@", "real/", "real/x"]);
});

testTwins("delete removes the link and never its target", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "real/x", "d -> real", "f -> real/x", "broken -> nowhere");
  for (const name of ["d", "f", "broken"]) await call(new Link(at(name)), "delete");
  assert.deepEqual(contentOf(dir), ["real/", "real/x"]);
});

testTwins("update repoints a link of any name, and leaves nothing else", needsLinks, async ({ dir, at, call }) => {
  const name = "é".repeat(127);
  plant(dir, "real/", `${name} -> real`);
  const link = new Link(at(name));
  assert.equal(await call(link, "update", "nowhere"), link);
  await assert.rejects(call(link, "update", "x".repeat(5000)), failure(FileSystemException, "ENAMETOOLONG"));
  assert.deepEqual([link.targetSync(), contentOf(dir)], ["nowhere", ["real/", `${name}@`]]);
});

test("a link is never missing while it is updated", needsLinks, async ({ dir, at }) => {
  plant(dir, "link -> 0");
  const updates = Array.from({ length: 300 }, (_, index) => new Link(at("link")).update(`${index + 1}`));
  // The runtime's own call is in no queue, so it runs while a port updates the link.
  for (let target; target !== "300"; await new Promise(setImmediate)) {
    for (let look = 0; look < 20; look++) target = readlinkSync(at("link"));
  }
  await Promise.all(updates);
  assert.equal(await new File(at("link")).exists(), false);
});
