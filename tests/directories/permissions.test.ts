import assert from "node:assert/strict";
import { chmodSync } from "node:fs";
import { skip, test } from "../support/harness.ts";
import { run } from "../support/programs.ts";

const denied = (path) => `PathAccessException EACCES ${path}`;

const modes = { skip: skip.onWindows("it has no permission bits") };
test("a user who is not root gets a PathAccessException for what is shut", modes, async ({ dir, defer }) => {
  chmodSync(dir, 0o777);
  const [line] = await run(defer, "unprivileged_directories", [dir]);
  const { carryOn, carryOnSync, ...outcomes } = JSON.parse(line);
  assert.deepEqual(outcomes, {
    list: denied("tree/b/shut"),
    listSync: denied("tree/b/shut"),
    listRoot: denied("tree/shut"),
    throwingOnError: denied("tree/b/shut"),
    exists: denied("tree/shut/x"),
    fileExists: false,
    create: denied("fixed/a/b"),
    createTemp: denied("fixed"),
    rename: denied("tree/a"),
    deleteUnreadable: denied("tree/b"),
    deleteUnwritable: denied("fixed"),
    deleteEmptyUnreadable: false,
    updateLink: denied("fixed/link"),
    openWrite: denied("fixed/new"),
    lines: denied("tree/shut/x"),
    setCurrent: denied("tree/shut"),
    held: [],
  });

  const shut = ["tree/b/shut", "tree/shut"];
  const expected = [...shut, ...shut.map(denied), "tree/a", "tree/a/x", "tree/b", "tree/z", "tree/z/x"].sort();
  assert.deepEqual(carryOn.toSorted(), expected);
  assert.deepEqual(carryOnSync.toSorted(), expected);
  for (const path of shut) assert.equal(carryOn[carryOn.indexOf(path) + 1], denied(path));
});
