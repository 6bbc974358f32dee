import assert from "node:assert/strict";
import { File, FileLockException, FileSystemException } from "../../mod.ts";
import { skip, test } from "../support/harness.ts";
import { handlesOn, holderOf, isFree, kernelWaiterOn, ofClass } from "../support/locking.ts";
import { sleep, staysPending } from "../support/observing.ts";
import { otherRuntime, run, start, thisRuntime } from "../support/programs.ts";

const closed = ofClass(FileSystemException, { message: /^File closed/ });
const converts = { skip: skip.onWindows("its locks stack, and are released only whole") };

const waits = {
  lock: (handle, signal) => handle.lock("blockingExclusive", 0, -1, { signal }),
  flock: (handle, signal) => handle.flock("blockingExclusive", { signal }),
};

for (const [method, wait] of Object.entries(waits)) {
  test(`${method} waits for another process, and then holds the lock`, async ({ at, defer }) => {
    const holder = await holderOf(defer, at("f"), method, { runtime: otherRuntime });
    const [waiter, third] = handlesOn(defer, at("f"), 2);
    const granted = wait(waiter);
    await kernelWaiterOn(at("f"));
    assert.equal(await staysPending(granted, 20), true);
    holder.tell("let go");
    assert.equal(await granted, waiter);
    await assert.rejects(third[method](), ofClass(FileLockException));
  });

  test(`an aborted ${method} rejects with the reason, and is not granted late`, async ({ at, defer }) => {
    const holder = await holderOf(defer, at("f"), method);
    const [waiter, third] = handlesOn(defer, at("f"), 2);
    const controller = new AbortController();
    const granted = wait(waiter, controller.signal);
    await kernelWaiterOn(at("f"));
    controller.abort();
    await assert.rejects(granted, (error) => error === controller.signal.reason);
    holder.tell("let go");
    await holder.ended;
    await third[method]();
  });

  test(`close ends a ${method} wait and the one queued behind it`, async ({ at, defer }) => {
    const [holder, waiter] = handlesOn(defer, at("f"), 2);
    await holder[method]();
    const refusals = [wait(waiter), wait(waiter)].map((granted) => assert.rejects(granted, closed));
    await kernelWaiterOn(at("f"));
    await Promise.all([waiter.close(), ...refusals]);
  });

  test(`close does not cancel a ${method} that has no need to wait`, async ({ at }) => {
    const handle = new File(at("f")).openSync({ mode: "write" });
    await Promise.all([handle.writeString("a"), wait(handle), handle.writeString("b"), handle.close()]);
    assert.equal(await new File(at("f")).readAsString(), "ab");
  });
}

test("disposing synchronously ends a wait that is in the kernel", async ({ at, defer }) => {
  const [holder, waiter] = handlesOn(defer, at("f"), 2);
  await holder.lock();
  const granted = waits.lock(waiter);
  await kernelWaiterOn(at("f"));
  waiter[Symbol.dispose]();
  await assert.rejects(granted, closed);
});

test("a signal that is already aborted takes no lock", async ({ at, defer }) => {
  const [handle] = handlesOn(defer, at("f"), 1);
  await assert.rejects(waits.lock(handle, AbortSignal.abort("no")), (reason) => reason === "no");
  assert.equal(isFree(at("f")), true);
});

test("when an abort races the grant, the lock is held exactly if the call resolved", async ({ at, defer }) => {
  const [holder, waiter] = handlesOn(defer, at("f"), 2);
  for (let round = 0; round < 60; round++) {
    holder.lockSync("blockingExclusive");
    const controller = new AbortController();
    const granted = waits.lock(waiter, controller.signal).then(() => true, (reason) => reason);
    if (round % 4 < 2) await kernelWaiterOn(at("f"));
    const steps = [() => holder.unlockSync(), () => controller.abort(false)];
    if (round % 2 === 1) steps.reverse();
    steps[0]();
    if (round % 3 === 0) await sleep(0);
    steps[1]();
    const isHeld = await granted;
    assert.equal(isHeld, !isFree(at("f")), `round ${round}`);
    if (isHeld) await waiter.unlock();
  }
});

test("an aborted upgrade keeps the shared lock", converts, async ({ at, defer }) => {
  const [upgrader, reader] = handlesOn(defer, at("f"), 2).map((handle) => handle.lockSync("shared"));
  await assert.rejects(waits.lock(upgrader, AbortSignal.timeout(30)), { name: "TimeoutError" });
  await reader.unlock();
  assert.deepEqual([isFree(at("f"), "shared"), isFree(at("f"))], [true, false]);
});

test("an upgrade goes ahead of those that wait for its shared lock", converts, async ({ at, defer }) => {
  const [upgrader, writer] = handlesOn(defer, at("f"), 2);
  await upgrader.lock("shared");
  const granted = waits.lock(writer);
  await waits.lock(upgrader);
  await upgrader.unlock();
  await granted;
});

test("a handle that has unlocked everything in pieces waits in line again", converts, async ({ at, defer }) => {
  const [reader, writer, late] = handlesOn(defer, at("f"), 3);
  late.lockSync("shared", 0, 10).unlockSync(0, 5).unlockSync(5, 10);
  await reader.lock("shared");
  const order = [];
  const all = [
    waits.lock(writer).then(() => (order.push("writer"), writer.unlock())),
    late.lock("blockingShared").then(() => (order.push("late"), late.unlock())),
  ];
  await reader.unlock();
  await Promise.all(all);
  assert.deepEqual(order, ["writer", "late"]);
});

test("waiters are served in order, skipping those that gave up", async ({ at, defer }) => {
  const [holder, ...waiters] = handlesOn(defer, at("f"), 201);
  await holder.lock();
  const controller = new AbortController();
  const served = [];
  const all = waiters.map((waiter, index) =>
    waits.lock(waiter, index % 50 === 0 ? controller.signal : undefined)
      .then(() => (served.push(index), waiter.unlock()), (reason) => assert.equal(reason, "gave up"))
  );
  controller.abort("gave up");
  await holder.unlock();
  await Promise.all(all);
  assert.deepEqual(served, [...waiters.keys()].filter((index) => index % 50 !== 0));
});

test("shared waiters are granted together, and other bytes do not wait", async ({ at, defer }) => {
  const [holder, elsewhere, ...readers] = handlesOn(defer, at("f"), 12);
  await holder.lock("exclusive", 0, 10);
  const all = Promise.all(readers.map((reader) => reader.lock("blockingShared", 0, 10)));
  await elsewhere.lock("blockingExclusive", 10, 20);
  await holder.unlock(0, 10);
  assert.deepEqual(await all, readers);
});

test("a hundred tasks that lock, count and close all finish", async ({ at }) => {
  const counter = await new File(at("count")).writeAsString("0");
  await Promise.all(Array.from({ length: 100 }, async () => {
    await using handle = await new File(at("lock")).open({ mode: "readWrite" });
    await waits.lock(handle);
    await counter.writeAsString(String(Number(await counter.readAsString()) + 1));
  }));
  assert.equal(await counter.readAsString(), "100");
});

test("a thousand waiters keep to the limit on threads, and other I/O runs", {
  skip: skip.unlessLinux("threads are counted in /proc") || skip.underQemu("too slow"),
}, async ({ at, defer }) => {
  const { most, ports, granted } = JSON.parse((await run(defer, "lock_cases", ["thousand", at("f")]))[0]);
  assert.ok(most >= 1 && most <= 2, `${most} threads waited`);
  assert.ok(ports <= 2, `${ports} ports`);
  assert.equal(granted, 1000);
});

for (const [ending, said] of [["abort", "enough"], ["close", "closed"], ["exit", "leaving"]]) {
  test(`a process exits after ${ending} although the lock is still taken`, async ({ at, defer }) => {
    handlesOn(defer, at("f"), 1)[0].lockSync();
    assert.deepEqual(await run(defer, "lock_cases", [ending, at("f")]), [said]);
  });
}

test("a sync wait blocks until the lock is released", async ({ at, defer }) => {
  const holder = handlesOn(defer, at("f"), 1)[0].lockSync();
  const waiter = start(defer, "lock_cases", ["lockSync", at("f")]);
  assert.equal(await waiter.line(), "asking");
  await kernelWaiterOn(at("f"));
  await holder.unlock();
  assert.equal(await waiter.line(), "held");
});

test("a sync wait first makes the release that this thread has queued", async ({ at, defer }) => {
  const [holder, waiter] = handlesOn(defer, at("f"), 2);
  await holder.lock();
  const queued = Promise.all([holder.writeString("written"), holder.unlock()]);
  assert.equal(waiter.lockSync("blockingExclusive").lengthSync(), 7);
  await queued;
});

test("a sync call takes over an update's wait for its lock", async ({ at, defer }) => {
  const holder = handlesOn(defer, at(".f.filewright-lock"), 1)[0].flockSync();
  const child = start(defer, "lock_cases", ["takeOver", at("f")]);
  assert.equal(await child.line(), "blocking");
  await new File(at("f")).writeAsString("theirs");
  await holder.close();
  assert.deepEqual(await child.rest(), ["theirs, then ours"]);
});

test("a killed holder's lock goes to one waiter at a time", {
  skip: skip.underQemu("too many processes"),
}, async ({ at, defer }) => {
  let holder = await holderOf(defer, at("f"));
  const runtimes = [thisRuntime, otherRuntime];
  const waiters = Array.from({ length: 8 }, (_, index) => {
    return start(defer, "lock_holder", [at("f"), "lock"], { runtime: runtimes[index % 2] });
  });
  for (const waiter of waiters) assert.equal(await waiter.line(), "asking");
  const grants = new Map(waiters.map((waiter) => [waiter, waiter.line().then(() => waiter)]));
  while (grants.size > 0) {
    assert.equal(await staysPending(Promise.race(grants.values()), 20), true);
    holder.child.kill("SIGKILL");
    holder = await Promise.race(grants.values());
    grants.delete(holder);
  }
});
