// Anonymous pipes within one process.
import assert from "node:assert/strict";
import { IOSink, Pipe } from "../../mod.ts";
import { assertSameBytes, patterned } from "../support/files.ts";
import { test, testTwins } from "../support/harness.ts";
import { bytesOf, eventually, staysPending, textOf } from "../support/observing.ts";
import { allBytes, allText, fileError, makePipe, PLENTY } from "../support/peers.ts";
import { run } from "../support/programs.ts";

testTwins("what is written comes out of the read end, which then closes itself", async ({ call }) => {
  const { read, write } = await call(Pipe, "create");
  assert.ok(write instanceof IOSink);
  write.write("Hi ");
  write.add(bytesOf("there"));
  await write.close();
  assert.equal(await allText(read.readable), "Hi there");
  assert.deepEqual([read.fd, write.fd], [-1, -1]);
});

test("an empty pipe is not the end", async ({ defer }) => {
  const { read, write } = makePipe(defer);
  const chunks = read[Symbol.asyncIterator]();
  for (const text of ["one", "two"]) {
    const next = chunks.next();
    assert.ok(await staysPending(next, 30));
    write.write(text);
    assert.equal(textOf((await next).value), text);
  }
  const last = chunks.next();
  await write.close();
  assert.equal((await last).done, true);
});

testTwins("unreadBytes tells what is waiting, and 0 once closed", async ({ call, defer }) => {
  const { read, write } = makePipe(defer);
  assert.equal(await call(read, "unreadBytes"), 0);
  write.write("12345");
  await write.flush();
  assert.equal(await call(read, "unreadBytes"), 5);
  await read.close();
  assert.equal(await call(read, "unreadBytes"), 0);
});

test("the stream reads nothing ahead", async ({ defer }) => {
  const { read, write } = makePipe(defer);
  const reader = read.readable.getReader();
  write.write("a");
  assert.equal(textOf((await reader.read()).value), "a");
  write.write("bc");
  await write.flush();
  assert.ok(await staysPending(reader.closed, 30));
  assert.equal(read.unreadBytesSync(), 2);
});

for (const shared of [false, true]) {
  test(`megabytes cross within one thread ${shared ? "after" : "before"} the ends turn blocking`, async ({ defer }) => {
    const { read, write } = makePipe(defer);
    if (shared) assert.notEqual(read.fd, write.fd);
    const bytes = patterned(PLENTY);
    write.add(bytes);
    const [received] = await Promise.all([allBytes(read.readable), write.close()]);
    assertSameBytes(received, bytes);
  });
}

test("pipes that are read side by side get chunks of their own", async ({ defer }) => {
  await Promise.all([1, 2, 3, 4].map(async (value) => {
    const { read, write } = makePipe(defer);
    write.add(new Uint8Array(300_000 + value).fill(value));
    const [chunks] = await Promise.all([Array.fromAsync(read), write.close()]);
    assert.equal(chunks.reduce((sum, { length }) => sum + length, 0), 300_000 + value);
    for (const chunk of chunks) {
      assert.equal(chunk.constructor, Uint8Array);
      assert.equal(chunk.buffer.byteLength, chunk.length);
      assert.ok(chunk.every((byte) => byte === value));
    }
  }));
});

const feeders = {
  addStream: (write, source) => write.addStream(source).then(() => write.close()),
  writable: (write, source) => source.pipeTo(write.writable),
};
for (const [name, feed] of Object.entries(feeders)) {
  test(`${name} stops pulling while nobody reads`, async ({ defer }) => {
    const { read, write } = makePipe(defer);
    let pulled = 0;
    const pull = (controller) => pulled++ < 128 ? controller.enqueue(new Uint8Array(65536)) : controller.close();
    const feeding = feed(write, new ReadableStream({ pull }));
    await eventually(() => read.unreadBytesSync() > 0, "data in the pipe");
    assert.ok(await staysPending(feeding));
    assert.ok(pulled < 32, `${pulled} chunks were pulled`);
    assert.equal((await allBytes(read.readable)).length, 128 * 65536);
    await feeding;
  });
}

test("writing with no reader fails with EPIPE", async ({ defer }) => {
  const { read, write } = makePipe(defer);
  await read.close();
  write.write("anyone?");
  await assert.rejects(write.flush(), fileError("EPIPE", /^write failed, path = '<pipe>'/));
  await assert.rejects(write.close(), fileError("EPIPE"));
  assert.equal(write.fd, -1);
});

test("a write that waits for room fails with EPIPE when the reader goes", async ({ defer }) => {
  const { read, write } = makePipe(defer);
  write.add(new Uint8Array(PLENTY));
  const flushing = write.flush();
  assert.ok(await staysPending(flushing, 30));
  await Promise.all([assert.rejects(flushing, fileError("EPIPE")), read.close()]);
});

test("a broken pipe does not kill a fresh process", async ({ defer }) => {
  assert.deepEqual(await run(defer, "pipe_life", ["broken"]), ["EPIPE"]);
});

test("aborting the writable ends a wait for room", async ({ defer }) => {
  const { read, write } = makePipe(defer);
  const writer = write.writable.getWriter();
  const reason = new Error("enough");
  const writing = writer.write(new Uint8Array(PLENTY)).catch((error) => error);
  await eventually(() => read.unreadBytesSync() > 0, "data in the pipe");
  await writer.abort(reason);
  assert.equal(await writing, reason);
  await assert.rejects(write.done, (error) => error === reason);
  assert.ok((await allBytes(read.readable)).length < PLENTY);
});

test("closing the read end ends a waiting read, and can be repeated", async ({ defer }) => {
  const { read } = makePipe(defer);
  const reading = Array.fromAsync(read);
  assert.ok(await staysPending(reading, 30));
  await Promise.all([read.close(), read.close()]);
  assert.deepEqual(await reading, []);
  assert.deepEqual(await Array.fromAsync(read), []);
});

test("leaving a loop or cancelling the stream closes the read end", async ({ defer }) => {
  const [looped, streamed] = [makePipe(defer), makePipe(defer)];
  looped.write.write("a");
  for await (const _ of looped.read) break;
  const reader = streamed.read.readable.getReader();
  const reading = reader.read();
  assert.ok(await staysPending(reading, 30));
  await reader.cancel();
  assert.equal((await reading).done, true);
  assert.deepEqual([looped.read.fd, streamed.read.fd], [-1, -1]);
});

test("disposing closes both ends and drops what nobody will read, however much", async () => {
  for (const length of [0, 1, PLENTY]) {
    const pipe = Pipe.createSync();
    pipe.write.add(new Uint8Array(length));
    await pipe[Symbol.asyncDispose]();
    assert.deepEqual([pipe.read.fd, pipe.write.fd], [-1, -1]);
    await pipe[Symbol.asyncDispose]();
  }
});

test("disposing ends an addStream whose source is silent", async () => {
  const pipe = Pipe.createSync();
  const streaming = assert.rejects(pipe.write.addStream(new ReadableStream()), fileError("EPIPE"));
  await Promise.all([pipe[Symbol.asyncDispose](), streaming]);
  assert.deepEqual([pipe.read.fd, pipe.write.fd], [-1, -1]);
});

test("a reader that disposing cuts short fails, and one that has had everything ends", async () => {
  const [cut, whole] = [Pipe.createSync(), Pipe.createSync()];
  const [cutChunks, wholeChunks] = [cut, whole].map(({ read }) => read[Symbol.asyncIterator]());
  cut.write.add(new Uint8Array(PLENTY));
  whole.write.write("all");
  await Promise.all([cutChunks.next(), wholeChunks.next(), whole.write.close()]);
  await Promise.all([cut, whole].map((pipe) => pipe[Symbol.asyncDispose]()));
  await assert.rejects(cutChunks.next(), { name: "FileSystemException", message: /disposed before/ });
  assert.equal((await wholeChunks.next()).done, true);
});

test("disposing many pipes at once fails none of them", async () => {
  const pipes = Array.from({ length: 100 }, () => Pipe.createSync());
  for (const { write } of pipes) write.add(new Uint8Array(60_000));
  await Promise.all(pipes.map((pipe) => pipe[Symbol.asyncDispose]()));
  assert.ok(pipes.every(({ read, write }) => read.fd === -1 && write.fd === -1));
});

test("disposing reports a failure that it did not cause, once both ends are closed", async () => {
  const broken = Pipe.createSync();
  await broken.read.close();
  broken.write.write("lost");
  await assert.rejects(broken[Symbol.asyncDispose](), fileError("EPIPE"));

  const failed = Pipe.createSync();
  const reason = new Error("the source failed");
  failed.write.addError(reason);
  await assert.rejects(failed[Symbol.asyncDispose](), (error) => error === reason);
  assert.deepEqual([failed.read.fd, failed.write.fd], [-1, -1]);
});

test("a loop over a pipe that is always ready lets timers run", async ({ defer }) => {
  const { read, write } = makePipe(defer);
  let hasFired = false;
  setTimeout(() => hasFired = true, 1);
  let rounds = 0;
  write.write("x");
  for await (const _ of read) {
    if (hasFired || ++rounds > 200_000) break;
    write.write("x");
  }
  assert.ok(hasFired);
});
