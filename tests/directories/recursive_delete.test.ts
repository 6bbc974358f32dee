import assert from "node:assert/strict";
import { Directory, File, FileSystemException, Link, PathNotFoundException } from "../../mod.ts";
import { failure, needsLinks, needsProc } from "../support/files.ts";
import { skip, test, testTwins } from "../support/harness.ts";
import { descriptorLimit, run, start } from "../support/programs.ts";
import { contentOf, crowd, heldUnder, plant } from "../support/trees.ts";

const recursive = true;

/** Makes a tree of `depth` long names with files on each level, from the bottom up so that no path is long. */
function plantDeep(at, depth) {
  plant(at("tree"), "leaf");
  for (let level = 0; level < depth; level++) {
    plant(at("next"), "a", "side/b", "z");
    new Directory(at("tree")).renameSync(at("next", "d".repeat(100)));
    new Directory(at("next")).renameSync(at("tree"));
  }
}

testTwins("a recursive delete removes whatever is there, through any class", async ({ dir, at, call }) => {
  for (const Entity of [Directory, File, Link]) {
    plant(dir, "tree/a/b/c", "tree/empty/", "file", "kept");
    for (const name of ["tree", "file"]) await call(new Entity(at(name)), "delete", { recursive });
    assert.deepEqual(contentOf(dir), ["kept"]);
    const again = call(new Entity(at("tree")), "delete", { recursive });
    await assert.rejects(again, failure(PathNotFoundException, "ENOENT"));
  }
});

testTwins("a directory that takes many readings is emptied", async ({ dir, at, call }) => {
  crowd(at("tree"), 1500);
  await call(new Directory(at("tree")), "delete", { recursive });
  assert.deepEqual(contentOf(dir), []);
});

testTwins("no link is followed, not even a root with a final slash", needsLinks, async ({ dir, at, call }) => {
  plant(dir, "kept/x", "tree/d -> ../kept", "tree/f -> ../kept/x", "tree/loop -> .", "one -> kept", "two -> kept");
  for (const path of [at("tree"), at("one"), `${at("two")}//`]) {
    await call(new Directory(path), "delete", { recursive });
  }
  assert.deepEqual(contentOf(dir), ["kept/", "kept/x"]);
});

const dots = { skip: skip.onWindows("it resolves dots before it looks at a path") };
testTwins("a path that ends in a dot or two is refused with nothing removed", dots, async ({ dir, at, call }) => {
  plant(dir, "a/b/x");
  for (const ending of [".", "..", "./", "..//"]) {
    const deletion = call(new Directory(`${at("a", "b")}/${ending}`), "delete", { recursive });
    await assert.rejects(deletion, failure(FileSystemException, "EINVAL"));
  }
  assert.deepEqual(contentOf(dir), ["a/", "a/b/", "a/b/x"]);
});

testTwins("a tree deeper than PATH_MAX is deleted, and nothing stays open", needsProc, async ({ dir, at, call }) => {
  plantDeep(at, 150);
  await call(new Directory(at("tree")), "delete", { recursive });
  assert.deepEqual([contentOf(dir), heldUnder(dir)], [[], []]);
});

test("a listing says where a tree is too deep for paths, and can carry on", needsLinks, async ({ at }) => {
  plantDeep(at, 60);
  const codes = [];
  const onError = ({ code }) => codes.push(code);
  const entities = await Array.fromAsync(new Directory(at("tree")).list({ recursive, onError }));
  assert.deepEqual([...new Set(codes)], ["ENAMETOOLONG"]);
  assert.ok(entities.some(({ path }) => path === at("tree", "a")));
  assert.ok(entities.some(({ path }) => path === at("tree", "z")));
});

const limited = { skip: skip.onWindows("it has no descriptor limit") };
test("a deep tree is listed with one descriptor to spare, and deleted with two", limited, async (context) => {
  const { dir, at, defer } = context;
  plantDeep(at, 40);
  plant(at("short"), `${"d/".repeat(100)}leaf`);
  const prefix = descriptorLimit(128);
  const lines = await run(defer, "few_descriptors", [at("short"), at("tree")], { prefix });
  assert.deepEqual(lines, ["listed 101", "EMFILE", "deleted"]);
  assert.deepEqual(new Directory(dir).listSync().map(({ path }) => path), [at("short")]);
});

test("a link swapped in for a directory meanwhile is never followed", needsLinks, async ({ dir, at, defer }) => {
  const files = ["a", "b", "sub/c"];
  plant(at("kept"), ...files);
  const swapper = start(defer, "swap_links", [dir]);
  for (let round = 0; round < 15; round++) {
    const tree = at(`tree${round}`);
    for (let index = 0; index < 20; index++) plant(tree, ...files.map((file) => `${index}/${file}`));
    swapper.tell(tree);
    assert.equal(await swapper.line(), "swapping");
    // As with `rm -r`, an entry that arrives at the last moment may leave a directory not empty.
    await new Directory(tree).delete({ recursive }).catch(failure(FileSystemException, "ENOTEMPTY"));
    assert.equal(await swapper.line(), "done");
    assert.deepEqual(contentOf(at("kept")), ["a", "b", "sub/", "sub/c"]);
  }
});

test("two deletes of one tree under different names both get through it", needsLinks, async ({ dir, at }) => {
  for (let index = 0; index < 60; index++) plant(at("tree"), `${index}/a/b`, `${index}/c`);
  plant(dir, "alias -> .");
  const deletions = [at("tree"), at("alias", "tree")].map((path) => new Directory(path).delete({ recursive }));
  const failures = (await Promise.allSettled(deletions)).flatMap(({ reason }) => reason?.code ?? []);
  // One may begin only when the other is over.
  assert.ok(["", "ENOENT"].includes(failures.join()), failures.join());
  assert.deepEqual(contentOf(dir), ["alias@"]);
});
