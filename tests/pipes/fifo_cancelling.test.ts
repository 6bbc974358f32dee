// Ending a wait on a FIFO.
import assert from "node:assert/strict";
import { File, PathNotFoundException } from "../../mod.ts";
import { makeFifos, needsFifos } from "../support/files.ts";
import { onLinux, test } from "../support/harness.ts";
import { openDescriptors, staysPending, textOf } from "../support/observing.ts";
import { fileError, PLENTY, reasonOf } from "../support/peers.ts";
import { run } from "../support/programs.ts";

function assertNotOpen({ path }) {
  if (onLinux) assert.ok(!openDescriptors().includes(path), "the FIFO is still open");
}

function sinkInto(fifo, text, signal) {
  const sink = fifo.openWrite({ signal });
  sink.write(text);
  return sink.close();
}

const waits = {
  readAsBytes: (fifo, signal) => fifo.readAsBytes({ signal }),
  lines: (fifo, signal) => Array.fromAsync(fifo.lines({ signal })),
  open: (fifo, signal) => fifo.open({ mode: "writeOnly", signal }),
  writeAsString: (fifo, signal) => fifo.writeAsString("x", { signal }),
  openWrite: (fifo, signal) => sinkInto(fifo, "x", signal),
};

for (const [name, wait] of Object.entries(waits)) {
  test(`a signal ends the wait of ${name} for a peer, at once or later`, needsFifos, async ({ at }) => {
    const [fifo] = makeFifos(at("fifo"));
    for (const isLater of [false, true]) {
      const controller = new AbortController();
      const waiting = wait(fifo, controller.signal);
      if (isLater) assert.ok(await staysPending(waiting, 30));
      controller.abort(new Error("enough"));
      await assert.rejects(waiting, reasonOf(controller));
      assertNotOpen(fifo);
    }
  });
}

const floods = {
  writeAsBytes: (fifo, signal) => fifo.writeAsBytes(new Uint8Array(PLENTY), { signal }),
  openWrite: (fifo, signal) => sinkInto(fifo, "x".repeat(PLENTY), signal),
};

for (const [name, flood] of Object.entries(floods)) {
  test(`a signal ends the wait of ${name} for room`, needsFifos, async ({ at }) => {
    const [fifo] = makeFifos(at("fifo"));
    const controller = new AbortController();
    await using reader = await fifo.open();
    const writing = flood(fifo, controller.signal);
    await reader.readByte();
    controller.abort();
    await assert.rejects(writing, reasonOf(controller));
    await reader.close();
    assertNotOpen(fifo);
  });
}

test("a signal ends a write that waits behind another", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const controller = new AbortController();
  const first = fifo.writeAsString("first");
  const second = fifo.writeAsString("second", { signal: controller.signal });
  assert.ok(await staysPending(second));
  controller.abort();
  const isStuck = await staysPending(second, 5000);
  assert.equal(await fifo.readAsString(), "first");
  await Promise.all([first, assert.rejects(second, reasonOf(controller))]);
  assert.equal(isStuck, false);
});

test("cancelling openRead ends its wait", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const reader = fifo.openRead().getReader();
  const reading = reader.read();
  assert.ok(await staysPending(reading, 30));
  await reader.cancel();
  assert.equal((await reading).done, true);
  assertNotOpen(fifo);
});

test("closing a handle ends its waits for data and for room", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  for (const wait of [(handle) => handle.read(1), (handle) => handle.writeFrom(new Uint8Array(PLENTY))]) {
    const handle = await fifo.open({ mode: "readWrite" });
    const waiting = [wait(handle), handle.readInto(new Uint8Array(0)).then(() => wait(handle))];
    assert.ok(await staysPending(waiting[0], 30));
    const refusals = waiting.map((each) => assert.rejects(each, fileError(undefined, /^File closed/)));
    await Promise.all([...refusals, handle.close()]);
    assertNotOpen(fifo);
  }
});

test("closing a handle first writes what fits", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  await using reader = await fifo.open();
  const writer = await fifo.open({ mode: "writeOnly" });
  await Promise.all([writer.writeString("a"), writer.writeString("b"), writer.close()]);
  assert.equal(textOf(await reader.read(10)), "ab");
});

test("closing a sink with nothing to send does not wait for a reader", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  await fifo.openWrite().close();
  assertNotOpen(fifo);
});

test("a writer whose FIFO is deleted fails, and creates no file", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const refusal = assert.rejects(fifo.writeAsString("x"), fileError("ENOENT", /./, PathNotFoundException));
  await Promise.all([fifo.delete(), refusal]);
  assert.equal(await fifo.exists(), false);
});

test("a writer whose FIFO is replaced by a file fails, and leaves that file alone", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const precious = await new File(at("precious")).writeAsString("the only copy");
  const refusal = assert.rejects(fifo.writeAsString("oops"), fileError("ENOENT", /replaced/, PathNotFoundException));
  await Promise.all([precious.rename(fifo.path), refusal]);
  assert.equal(await fifo.readAsString(), "the only copy");
  assertNotOpen(fifo);
});

test("64 peerless FIFOs hold up neither file I/O nor, once aborted, the exit", needsFifos, async ({ at, defer }) => {
  const fifos = makeFifos(...Array.from({ length: 64 }, (_, n) => at(`fifo${n}`)));
  const lines = await run(defer, "fifo_waits", [at("plain"), ...fifos.map(({ path }) => path)]);
  assert.deepEqual(lines, ["plain text", "0 settled", "64 aborted"]);
});
