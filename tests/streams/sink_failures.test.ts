import assert from "node:assert/strict";
import { File, FileSystemException, IOService, IOSink, PathNotFoundException } from "../../mod.ts";
import { failure, fifoAt, needsFifos } from "../support/files.ts";
import { skip, test } from "../support/harness.ts";
import { bytesOf, eventually } from "../support/observing.ts";
import { start } from "../support/programs.ts";
import { exactly, occupy } from "../support/trees.ts";

const trouble = new Error("trouble");
const never = new Promise(() => {});
const isOpen = (file) => IOService.openFiles().some(({ path }) => path === file.path);
const needsFull = { skip: skip.unlessLinux("it takes /dev/full") };

/** Asserts that the failure reaches all three, and is not thrown again by disposing. */
async function assertFails(sink, expected) {
  await assert.rejects(sink.done, expected);
  await assert.rejects(sink.flush(), expected);
  await assert.rejects(sink.close(), expected);
  await sink[Symbol.asyncDispose]();
}

test("a failure to open reaches done, flush and close", async ({ dir, at }) => {
  const sink = new File(at("missing", "f")).openWrite();
  sink.write("lost");
  await assertFails(sink, failure(PathNotFoundException, "ENOENT", /^Cannot open file, path = '.*f'/));
  await assert.rejects(new File(dir).openWrite().close(), failure(FileSystemException, "EISDIR"));
});

test("a failure to write reaches done, flush and close, and closes the file", needsFull, async () => {
  const file = new File("/dev/full");
  const sink = file.openWrite();
  sink.write("lost");
  await assertFails(sink, failure(FileSystemException, "ENOSPC", /^write failed, path = '\/dev\/full'/));
  assert.equal(isOpen(file), false);
});

test("a reader that leaves a FIFO fails its sink", needsFifos, async ({ at }) => {
  const fifo = fifoAt(at("fifo"));
  const sink = fifo.openWrite();
  sink.add(new Uint8Array(4 << 20));
  for await (const _ of fifo.openRead()) break;
  await assertFails(sink, failure(FileSystemException, "EPIPE"));
});

test("disposing throws a failure that nobody has had", async ({ at }) => {
  await assert.rejects(async () => {
    await using sink = new File(at("missing", "f")).openWrite();
    sink.write("lost");
  }, failure(PathNotFoundException, "ENOENT"));
});

test("a failed write is the last, and hides a failure to close", async () => {
  const events = [];
  const sink = new IOSink({
    write: () => (events.push("write"), Promise.reject(trouble)),
    close: () => (events.push("close"), Promise.reject(new Error("later"))),
  });
  for (let count = 0; count < 3; count++) sink.add(new Uint8Array(1 << 20));
  await assertFails(sink, exactly(trouble));
  assert.deepEqual(events, ["write", "close"]);
});

test("a failure to close is reported", async () => {
  const sink = new IOSink({ write() {}, close: () => new Promise(setImmediate).then(() => Promise.reject(trouble)) });
  sink.close();
  await assertFails(sink, exactly(trouble));
});

test("addError fails the sink after what came before it, whatever the error is", async ({ at }) => {
  for (const error of [trouble, undefined]) {
    const sink = new File(at("f")).openWrite();
    sink.write("before");
    sink.addError(error);
    sink.write("after");
    await assertFails(sink, exactly(error));
    assert.equal(new File(at("f")).readAsStringSync(), "before");
  }
});

test("addError is not lost on a FIFO that never had a reader", needsFifos, async ({ at }) => {
  const sink = fifoAt(at("fifo")).openWrite();
  sink.addError(trouble);
  await assert.rejects(sink.close(), exactly(trouble));
});

test("after addError, close still waits for the consumer to close", async () => {
  let hasClosed = false;
  const sink = new IOSink({ write() {}, close: () => new Promise(setImmediate).then(() => hasClosed = true) });
  sink.addError(trouble);
  await assert.rejects(sink.close(), exactly(trouble));
  assert.ok(hasClosed);
});

test("a source that fails makes addStream and the sink fail, after what it gave", async ({ at }) => {
  const sink = new File(at("f")).openWrite();
  async function* source() {
    yield bytesOf("before");
    throw trouble;
  }
  await assert.rejects(sink.addStream(source()), exactly(trouble));
  await assertFails(sink, exactly(trouble));
  assert.equal(new File(at("f")).readAsStringSync(), "before");
});

const feeders = {
  addStream: (source, sink) => sink.addStream(source),
  writable: (source, sink) => source.pipeTo(sink.writable),
};

for (const [name, feed] of Object.entries(feeders)) {
  test(`a chunk that is not bytes fails ${name} and the sink, and closes the file`, async ({ at }) => {
    const file = new File(at("f"));
    const sink = file.openWrite();
    const source = new ReadableStream({ start: (controller) => controller.enqueue("text") });
    await assert.rejects(feed(source, sink), failure(TypeError, undefined, /must be a Uint8Array/));
    await assert.rejects(sink.flush(), failure(TypeError, undefined));
    assert.equal(isOpen(file), false);
  });

  test(`a sink that fails ends ${name}, and cancels an endless source`, async ({ at }) => {
    let isCancelled = false;
    const source = new ReadableStream({
      pull: (controller) => controller.enqueue(new Uint8Array(1000)),
      cancel: () => void (isCancelled = true),
    });
    await assert.rejects(
      feed(source, new File(at("missing", "f")).openWrite()),
      failure(PathNotFoundException, "ENOENT"),
    );
    await eventually(() => isCancelled, "the source is cancelled");
  });
}

test("addStream ends with its sink even while the source is silent", async ({ at }) => {
  const silent = { [Symbol.asyncIterator]: () => ({ next: () => never }) };
  const unopened = new File(at("missing", "f")).openWrite();
  await assert.rejects(unopened.addStream(silent), failure(PathNotFoundException, "ENOENT"));
  await assert.rejects(unopened.addStream(silent), failure(PathNotFoundException, "ENOENT"));

  const controller = new AbortController();
  const sink = new File(at("f")).openWrite({ signal: controller.signal });
  const streaming = sink.addStream(silent);
  controller.abort(trouble);
  await assert.rejects(streaming, exactly(trouble));
  await assertFails(sink, exactly(trouble));
});

test("a source that fails in pipeTo fails the sink, and closes the file", async ({ at }) => {
  const file = new File(at("f"));
  const sink = file.openWrite();
  const source = new ReadableStream({ pull: (controller) => controller.error(trouble) });
  await assert.rejects(source.pipeTo(sink.writable), exactly(trouble));
  assert.equal(isOpen(file), false);
  await assertFails(sink, exactly(trouble));
});

test("aborting the writable ends a write that is waiting", async () => {
  const begun = Promise.withResolvers();
  const sink = new IOSink({ write: () => (begun.resolve(), never) });
  const writer = sink.writable.getWriter();
  const writing = assert.rejects(writer.write(new Uint8Array(2 << 20)), exactly(trouble));
  await begun.promise;
  await Promise.all([writer.abort(trouble), writing]);
  await assertFails(sink, exactly(trouble));
});

test("a signal drops what is unwritten, and does nothing once the sink is done", async ({ at }) => {
  const controller = new AbortController();
  const [sink, finished] = ["f", "g"].map((name) => new File(at(name)).openWrite({ signal: controller.signal }));
  sink.write("written");
  await Promise.all([sink.flush(), finished.close()]);
  sink.write("dropped");
  controller.abort(trouble);
  await assertFails(sink, exactly(trouble));
  await finished.flush();
  assert.equal(new File(at("f")).readAsStringSync(), "written");
});

test("a signal ends the wait for a FIFO's reader", needsFifos, async ({ at }) => {
  const controller = new AbortController();
  const sink = fifoAt(at("fifo")).openWrite({ signal: controller.signal });
  sink.write("unsent");
  setImmediate(() => controller.abort(trouble));
  await assert.rejects(sink.close(), exactly(trouble));
});

test("a sink aborted while it waits for its turn on the path never empties the file", async ({ at }) => {
  const file = new File(at("f")).writeAsStringSync("old");
  const release = await occupy(file);
  const controller = new AbortController();
  const sink = file.openWrite({ signal: controller.signal });
  controller.abort(trouble);
  await release();
  await assertFails(sink, exactly(trouble));
  assert.equal(file.readAsStringSync(), "old");
});

const ending = (defer, ...values) => start(defer, "sink_endings", values).ended;

for (const [how, code] of [["return", 0], ["exit", 3], ["throw", 1]]) {
  test(`what a sink holds is written when the program ends by ${how}`, async ({ at, defer }) => {
    for (const when of ["unopened", "open"]) {
      assert.equal((await ending(defer, when, how, at(when))).code, code);
      const expected = Array.from({ length: 100_000 }, (_, line) => `line ${line}`);
      const lines = new File(at(when)).readAsLinesSync();
      assert.equal(lines.length, expected.length);
      assert.deepEqual(lines, expected);
    }
  });
}

test("what an exit listener adds to a sink is written", async ({ at, defer }) => {
  assert.equal((await ending(defer, "quiet", "listener", at("f"))).code, 3);
  assert.equal(new File(at("f")).readAsStringSync(), "goodbye\n");
});

const UNHEARD = /An IOSink failed, and nothing awaited.*Cannot open file/s;

for (const [when, how, code] of [["unopened", "return", 1], ["unopened", "exit", 3], ["second", "exit0", 1]]) {
  test(`an unheard failure is printed, and fails the exit (${when}, ${how})`, async ({ at, defer }) => {
    const ended = await ending(defer, when, how, at("missing", "f"));
    assert.match(ended.stderr, UNHEARD);
    assert.equal(ended.code, code);
  });
}

test("writing to a sink that failed unheard warns once", async ({ at, defer }) => {
  const { stderr } = await ending(defer, "failed", "return", at("missing", "f"));
  assert.equal(stderr.match(/An IOSink is dropping writes since it failed: PathNotFoundException/g).length, 1);
});

test("a failure that was heard, however late, leaves the exit clean and silent", async ({ at, defer }) => {
  for (const how of ["flush", "pipe"]) {
    const { code, stderr } = await ending(defer, "quiet", how, at("missing", "f"));
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  }
});
