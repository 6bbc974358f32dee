// IOService's own methods, and fairness to the event loop.
import assert from "node:assert/strict";
import { File, IOService, Pipe } from "../../mod.ts";
import { fifoAt, fileWith, MiB, needsFifos } from "../support/files.ts";
import { skip, test, testTwins } from "../support/harness.ts";
import { staysPending } from "../support/observing.ts";
import { run } from "../support/programs.ts";

test("configure refuses a bad setting, and names it", () => {
  for (const maxPorts of [0, 33, 1.5]) assert.throws(() => IOService.configure({ maxPorts }), /^RangeError: maxPorts/);
  assert.throws(() => IOService.configure({ maxPorts: "4" }), /^TypeError: maxPorts/);
  assert.throws(() => IOService.configure({ spin: 0 }), /^TypeError: spin/);
  assert.throws(() => IOService.configure(4), /^TypeError: options/);
});

test("stats counts each async call once, merged or failed, and no sync call", async ({ at }) => {
  const file = new File(at("f"));
  const before = IOService.stats();
  const growth = () => ["pending", "completed"].map((count) => IOService.stats()[count] - before[count]);
  const calls = [1, 2, 3].map(() => file.writeAsString("text", { mode: "append" }));
  calls.push(file.copy(at("copy")), file.create({ exclusive: true }));
  assert.deepEqual(growth(), [5, 0]);
  await Promise.allSettled(calls);
  file.deleteSync();
  assert.deepEqual(growth(), [0, 5]);
});

testTwins("openFiles gives a snapshot of what has gone through each open handle", async ({ at, call }) => {
  const listed = () => IOService.openFiles().filter(({ path }) => path === at("f"));
  const handle = await call(new File(at("f")), "open", { mode: "write" });
  const atFirst = listed();
  await call(handle, "writeString", "héllo");
  await call(handle, "writeAt", new Uint8Array(2 * MiB), 6);
  await call(handle, "readAt", new Uint8Array(3 * MiB), 6);
  const counts = { bytesRead: 2 * MiB, bytesWritten: 2 * MiB + 6, readCount: 1, writeCount: 2 };
  assert.deepEqual(listed(), [{ path: at("f"), ...counts }]);
  assert.equal(atFirst[0].writeCount, 0);
  await call(handle, "close");
  assert.deepEqual(listed(), []);
});

test("drain waits for writes by path and by handle, and leaves their errors to them", async ({ at }) => {
  using handle = new File(at("handle")).openSync({ mode: "write" });
  const calls = [
    new File(at("a")).writeAsBytes(new Uint8Array(4 * MiB), { flush: true }),
    new File(at("a")).rename(at("b")),
    handle.writeFrom(new Uint8Array(4 * MiB)),
    new File(at("none", "f")).writeAsString("fails"),
  ];
  let settled = 0;
  for (const call of calls) call.then(() => settled++, () => settled++);
  await IOService.drain();
  assert.equal(settled, calls.length);
});

test("drain ends though later writes keep coming", async ({ at }) => {
  let isDrained = false;
  const file = new File(at("f"));
  let last = file.writeAsString("first");
  IOService.drain().then(() => isDrained = true);
  while (!isDrained) [last] = [file.create(), await last];
  assert.equal((await last).readAsStringSync(), "first");
});

test("drain waits for a write to a FIFO, but not for a read of one", needsFifos, async ({ at }) => {
  const [first, second] = [fifoAt(at("first")), fifoAt(at("second"))];
  const read = first.readAsString();
  await IOService.drain();
  second.writeAsString("two");
  const drained = IOService.drain();
  const waited = await staysPending(drained);
  const results = await Promise.all([read, second.readAsString(), first.writeAsString("one"), drained]);
  assert.deepEqual([waited, ...results.slice(0, 2)], [true, "one", "two"]);
});

test("a loop of awaited calls lets timers run, whether or not the calls need a port", async ({ at }) => {
  const file = fileWith(at("f"), "text");
  await using handle = file.openSync({ mode: "readWrite" });
  await using pipe = await Pipe.create();
  const calls = [
    () => file.stat(),
    () => file.readAsBytes(),
    () => file.writeAsString("text"),
    () => handle.readAt(new Uint8Array(4), 0),
    () => handle.position(),
    () => handle.read(0),
    () => handle.writeByte(1),
    () => pipe.read.unreadBytes(),
    () => pipe.write.flush(),
  ];
  for (const call of calls) {
    let ticks = 0;
    const timer = setInterval(() => ticks++, 1);
    // The limit only turns a hang into a failure.
    for (const deadline = Date.now() + 20_000; ticks < 3 && Date.now() < deadline;) await call();
    clearInterval(timer);
    assert.ok(ticks >= 3, `${call}`);
  }
});

const endless = { skip: skip.unlessLinux("it takes 2 GiB of memory") || skip.underQemu("it is slow") };

test("reading an endless device is refused at the limit", endless, async ({ defer }) => {
  assert.match((await run(defer, "service_life", ["endlessDevice"]))[0], /more than 2 GiB at once: use openRead/);
});
