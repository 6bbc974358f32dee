// `File` on a FIFO.
import assert from "node:assert/strict";
import { File, IOService } from "../../mod.ts";
import { assertSameBytes, fifoAt, makeFifos, needsFifos, patterned } from "../support/files.ts";
import { test, testTwins } from "../support/harness.ts";
import { staysPending, textOf } from "../support/observing.ts";
import { allBytes, allText, fileError, launch, PLENTY } from "../support/peers.ts";

const shell = (defer, script, ...values) => launch(defer, ["sh", "-c", script, ...values], "ignore");

async function readByHandle(fifo) {
  await using handle = await fifo.open();
  let text = "";
  for (let chunk; (chunk = await handle.read(100)).length > 0;) text += textOf(chunk);
  return text;
}

const readers = {
  readAsString: (fifo) => fifo.readAsString(),
  openRead: (fifo) => allText(fifo.openRead()),
  lines: async (fifo) => (await Array.fromAsync(fifo.lines())).join("\n"),
  open: readByHandle,
};

const writers = {
  writeAsString: (fifo, text) => fifo.writeAsString(text),
  "a flushed append": (fifo, text) => fifo.writeAsString(text, { mode: "append", flush: true }),
  async openWrite(fifo, text) {
    await using sink = fifo.openWrite();
    sink.write(text);
  },
  async open(fifo, text) {
    await using handle = await fifo.open({ mode: "writeOnly" });
    await handle.writeString(text);
  },
};

for (const [name, read] of Object.entries(readers)) {
  test(`${name} waits for a writer and ends only when it closes`, needsFifos, async ({ at }) => {
    const [fifo] = makeFifos(at("fifo"));
    const reading = read(fifo);
    assert.ok(await staysPending(reading, 30));
    await using writer = await fifo.open({ mode: "writeOnly" });
    for (const chunk of ["one\n", "tw", "o"]) {
      await writer.writeString(chunk);
      assert.ok(await staysPending(reading, 50));
    }
    await writer.close();
    assert.equal(await reading, "one\ntwo");
  });
}

for (const [name, write] of Object.entries(writers)) {
  test(`${name} waits for a reader, which may be in the same thread`, needsFifos, async ({ at }) => {
    const [fifo] = makeFifos(at("fifo"));
    const text = "0123456789".repeat(30_000);
    const writing = write(fifo, text);
    assert.ok(await staysPending(writing, 30));
    assert.ok(await fifo.readAsString() === text);
    await writing;
  });

  test(`${name} fails with EPIPE when the reader leaves`, needsFifos, async ({ at, defer }) => {
    const [fifo] = makeFifos(at("fifo"));
    shell(defer, 'exec head -c 1 "$0"', fifo.path);
    await assert.rejects(write(fifo, "x".repeat(PLENTY)), fileError("EPIPE"));
  });
}

test("a writer that sends nothing gives an empty read", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const [text] = await Promise.all([fifo.readAsString(), fifo.writeAsString("")]);
  assert.equal(text, "");
});

testTwins("readAsBytes waits for another program", needsFifos, async ({ at, call, defer }) => {
  const [fifo] = makeFifos(at("fifo"));
  const source = await new File(at("source")).writeAsBytes(patterned(PLENTY));
  shell(defer, 'sleep 0.05; exec cat "$1" > "$0"', fifo.path, source.path);
  assertSameBytes(await call(fifo, "readAsBytes"), patterned(PLENTY));
});

testTwins("writeAsBytes waits for another program", needsFifos, async ({ at, call, defer }) => {
  const [fifo] = makeFifos(at("fifo"));
  const ended = shell(defer, 'sleep 0.05; exec cat "$0" > "$1"', fifo.path, at("got"));
  await call(fifo, "writeAsBytes", patterned(PLENTY));
  assert.equal(await ended, 0);
  assertSameBytes(await new File(at("got")).readAsBytes(), patterned(PLENTY));
});

testTwins("handles talk to another program over two FIFOs", needsFifos, async ({ at, call, defer }) => {
  const [down, up] = makeFifos(at("down"), at("up"));
  shell(defer, 'exec cat < "$0" > "$1"', down.path, up.path);
  await using writer = await call(down, "open", { mode: "writeOnly" });
  await using reader = await call(up, "open");
  await call(writer, "writeByte", 7);
  assert.equal(await call(reader, "readByte"), 7);
  await call(writer, "writeString", "abc");
  const buffer = new Uint8Array(10);
  assert.equal(await call(reader, "readInto", buffer, 1), 3);
  assert.equal(textOf(buffer.subarray(0, 5)), "\0abc\0");
  await call(writer, "close");
  assert.equal(await call(reader, "readByte"), -1);
  assert.equal((await call(reader, "read", 1)).length, 0);
});

test("a handle that has met the end waits for a new writer's data", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  await using reader = await fifo.open();
  await fifo.writeAsString("");
  assert.equal(await reader.readByte(), -1);
  await using writer = await fifo.open({ mode: "writeOnly" });
  const next = reader.readByte();
  assert.ok(await staysPending(next, 30));
  await writer.writeByte(2);
  assert.equal(await next, 2);
});

testTwins("copy goes into and out of a FIFO", needsFifos, async ({ at, call, defer }) => {
  const [down, up] = makeFifos(at("down"), at("up"));
  const source = await new File(at("source")).writeAsBytes(patterned(200_000));
  shell(defer, 'cat "$0" > "$2"; exec cat "$2" > "$1"', down.path, up.path, at("between"));
  await call(source, "copy", down.path);
  const target = await call(up, "copy", at("target"));
  assertSameBytes(await target.readAsBytes(), patterned(200_000));
  assert.equal((await down.stat()).type, "pipe");
});

test("copy can be at both ends in one thread", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const source = await new File(at("source")).writeAsBytes(patterned(PLENTY));
  const [, target] = await Promise.all([source.copy(fifo.path), fifo.copy(at("target"))]);
  assertSameBytes(await target.readAsBytes(), patterned(PLENTY));
});

test("a sync write reaches an async read that was called before it", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  const reading = fifo.readAsString();
  fifo.writeAsStringSync("now");
  assert.equal(await reading, "now");
});

for (const mode of ["write", "append"]) {
  test(`un-awaited writes in mode ${mode} all arrive, in order`, needsFifos, async ({ at }) => {
    const [fifo] = makeFifos(at("fifo"));
    const lines = Array.from({ length: 100 }, (_, n) => `${n}\n`);
    const writes = lines.map((line) => fifo.writeAsString(line, { mode }));
    // Being a writer too, this handle sees no end between the writes.
    await using reader = await fifo.open({ mode: "readWrite" });
    await Promise.all(writes);
    assert.equal(textOf(await reader.read(1000)), lines.join(""));
  });
}

test("openRead stops at `end` while the writer stays, and cannot skip", needsFifos, async ({ at }) => {
  const [fifo] = makeFifos(at("fifo"));
  await using writer = await fifo.open({ mode: "readWrite" });
  await writer.writeString("abcdef");
  assert.equal(await allText(fifo.openRead(0, 4)), "abcd");
  await assert.rejects(allBytes(fifo.openRead(1)), fileError("ESPIPE"));
  assert.equal(textOf(await writer.read(10)), "ef");
});

testTwins("a handle on a FIFO has no positions", needsFifos, async ({ at, call }) => {
  await using handle = await makeFifos(at("fifo"))[0].open({ mode: "readWrite" });
  await assert.rejects(call(handle, "setPosition", 1), fileError("ESPIPE"));
  await assert.rejects(call(handle, "readAt", new Uint8Array(1), 0), fileError("ESPIPE"));
  await assert.rejects(call(handle, "writeAt", new Uint8Array(1), 0), fileError("ESPIPE"));
});

testTwins("a handle refuses the direction that it was not opened for", needsFifos, async ({ at, call }) => {
  const [fifo] = makeFifos(at("fifo"));
  await using reader = await fifo.open();
  await using writer = await fifo.open({ mode: "writeOnly" });
  await assert.rejects(call(reader, "writeByte", 1), fileError("EBADF"));
  await assert.rejects(call(writer, "readByte"), fileError("EBADF"));
});

testTwins("writes and copies to a FIFO arrive in call order", needsFifos, async ({ at, defer, call }) => {
  const fifo = fifoAt(at("fifo"));
  const body = new File(at("body")).writeAsStringSync("body\n".repeat(50_000));
  const reader = shell(defer, 'exec cat "$0" >"$1"', fifo.path, at("out"));
  // Keeps the reader from seeing the end between two writers.
  const keeper = await fifo.open({ mode: "writeOnly" });
  await Promise.all([
    fifo.writeAsString("head\n"),
    body.copy(fifo.path),
    call(fifo, "writeAsString", "middle\n"),
    fifo.writeAsString("more\n"),
    call(body, "copy", fifo.path),
    fifo.writeAsString("tail\n"),
  ]);
  await Promise.all([keeper.close(), reader]);
  const lines = new File(at("out")).readAsLinesSync().filter((line, index, all) => line !== all[index - 1]);
  assert.deepEqual(lines, ["head", "body", "middle", "more", "body", "tail"]);
});

test(
  "copies from FIFOs to one device do not wait for each other, and drain waits for them",
  needsFifos,
  async ({ at }) => {
    const fifos = ["first", "second"].map((name) => fifoAt(at(name)));
    const copies = fifos.map((fifo) => fifo.copy("/dev/null"));
    const drained = IOService.drain();
    await fifos[1].writeAsString("text");
    await copies[1];
    assert.ok(await staysPending(drained));
    await Promise.all([fifos[0].writeAsString("text"), copies[0], drained]);
  },
);
