// A sync wait for a lock stops its thread's async work, which must then not be left holding one.
import assert from "node:assert/strict";
import { File } from "../../mod.ts";
import { test } from "../support/harness.ts";
import { handlesOn, kernelWaiterOn, namesIn } from "../support/locking.ts";
import { sleep } from "../support/observing.ts";
import { run, start } from "../support/programs.ts";

const stages = [
  ["waiting", "waits for its lock", "+parent+child"],
  ["locked", "has its lock", "+parent+child"],
  ["saving", "is saving", "+child+parent"],
];

for (const [stage, title, expected] of stages) {
  test(`an update that ${title} shuts nobody out while its thread blocks for another`, async ({ dir, at, defer }) => {
    const hold = (name) => handlesOn(defer, at(`.${name}.filewright-lock`), 1)[0].flockSync();
    const [onA, onB] = [stage === "waiting" ? hold("a") : undefined, hold("b")];
    const child = start(defer, "blocked_thread", [stage], { cwd: dir });
    assert.equal(await child.line(), "blocking");
    await kernelWaiterOn(at(".b.filewright-lock"));
    await onA?.close();
    // Time for a lane that was left waiting to take the lock.
    await sleep(100);
    await new File(at("a")).updateAsString((text) => `${text}+parent`, { signal: AbortSignal.timeout(60_000) });
    await onB.close();
    assert.deepEqual(await child.rest(), ["done"]);
    assert.deepEqual([await new File(at("a")).readAsString(), namesIn(dir)], [expected, ["a", "b"]]);
  });
}

const cases = [
  ["abortedGrant", "a sync wait gets a lock whose grant to an async wait crossed an abort"],
  ["retiringLane", "a sync call takes over an aborted wait from a lane that then retires"],
];

for (const [name, title] of cases) {
  test(title, async ({ dir, defer }) => {
    assert.deepEqual(await run(defer, "blocked_thread", [name], { cwd: dir }), ["done"]);
  });
}
