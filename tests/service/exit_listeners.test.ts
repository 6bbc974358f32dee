import assert from "node:assert/strict";
import { File } from "../../mod.ts";
import { assertSameBytes, MiB, patterned } from "../support/files.ts";
import { test } from "../support/harness.ts";
import { run } from "../support/programs.ts";

for (const state of ["warm", "cold"]) {
  for (const ending of ["exit", "return"]) {
    test(`writes made by an exit listener land whole (${state}, ${ending})`, async ({ dir, at, defer }) => {
      await run(defer, "exit_listener", [state, ending], { cwd: dir });
      for (const name of ["large", "copy"]) assertSameBytes(new File(at(name)).readAsBytesSync(), patterned(4 * MiB));
      for (const name of ["sink", "handle"]) assert.equal(new File(at(name)).readAsStringSync(), "goodbye");
    });
  }
}
