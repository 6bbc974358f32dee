// Blocks this thread for a lock while other work of its own is under way, in the working directory.
import assert from "node:assert/strict";
import { writeSync } from "node:fs";
import process from "node:process";
import { sleepSync } from "../../ffi/runtime/timers.ts";
import { File, IOService } from "../../mod.ts";
import { kernelWaiterOn } from "../support/locking.ts";
import { sleep } from "../support/observing.ts";
import { untilServing } from "../support/ports.ts";

const open = (path) => new File(path).openSync({ mode: "readWrite" });

/** Blocks for an update of "b" once an async update of "a" has reached `stage`. */
async function updateBoth(stage) {
  const a = await new File("a").create();
  // In a new turn, so that the update is not postponed.
  await new Promise(setImmediate);
  const changed = Promise.withResolvers();
  let changes = 0;
  const update = a.updateAsString((text) => (changes++, changed.resolve(), `${text}+child`));
  if (stage === "waiting") await kernelWaiterOn(".a.filewright-lock");
  if (stage === "locked") { while (!new File(".a.filewright-lock").existsSync()) sleepSync(1); }
  if (stage === "saving") await changed.promise;
  writeSync(1, "blocking\n");
  new File("b").updateAsStringSync(() => "child");
  await update;
  assert.equal(changes, 1);
}

/** Gives the abort controller and the rejection of an update that waits in a lane for ever. */
async function waitingUpdate(name, lanes) {
  const holder = open(`.${name}.filewright-lock`).flockSync();
  const controller = new AbortController();
  const update = new File(name).updateAsString(() => "never", { signal: controller.signal });
  const rejected = assert.rejects(update, { name: "AbortError" }).then(() => holder.close());
  await untilServing(lanes, "lockLanes");
  return { abort: () => (controller.abort(), rejected) };
}

const cases = {
  waiting: () => updateBoth("waiting"),
  locked: () => updateBoth("locked"),
  saving: () => updateBoth("saving"),

  async abortedGrant() {
    const [holder, aborted, blocking] = [1, 2, 3].map(() => open("f"));
    holder.lockSync();
    const controller = new AbortController();
    const waiting = aborted.lock("blockingExclusive", 0, -1, { signal: controller.signal });
    await untilServing(1, "lockLanes");
    await sleep(20);
    holder.unlockSync();
    sleepSync(50);
    controller.abort();
    blocking.lockSync("blockingExclusive");
    await assert.rejects(waiting, { name: "AbortError" });
  },

  async retiringLane() {
    const [first, second] = [await waitingUpdate("a", 1), await waitingUpdate("b", 2)];
    IOService.configure({ maxPorts: 1 });
    const rejected = second.abort();
    assert.equal(new File("b").existsSync(), false);
    await Promise.all([rejected, first.abort()]);
  },
};

await cases[process.argv[2]]();
console.log("done");
