import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import fc from "fast-check";
import { File, FileSystemException, IOService, IOSink } from "../../mod.ts";
import { failure, fifoAt, needsFifos } from "../support/files.ts";
import { skip, test } from "../support/harness.ts";
import { bytesOf, staysPending, textOf } from "../support/observing.ts";
import { bytesFrom, hex } from "../support/texts.ts";

const MiB = 1 << 20;
const usageOf = (file) => IOService.openFiles().find(({ path }) => path === file.path);

test("each way of writing lands in order, as in Dart", async ({ at }) => {
  const sink = new File(at("f")).openWrite();
  sink.write(1);
  sink.write(null);
  sink.add(bytesOf("é"));
  sink.writeln();
  sink.writeln({ toString: () => "object" });
  sink.writeAll(new Set(["a", undefined, 2]), ", ");
  sink.writeAll(["b", "c"]);
  sink.writeCharCode(0x1f600);
  await sink.addStream(new Blob(["streamed"]).stream());
  sink.write("!");
  await sink.close();
  assert.equal(new File(at("f")).readAsStringSync(), "1nullé\nobject\na, undefined, 2bc😀streamed!");
});

test("any mix of writes and pauses reaches the destination whole and in order", async () => {
  const size = fc.constantFrom(0, 1, 100, 5000, 17_000, 200_000, 400_000);
  const steps = fc.array(fc.tuple(fc.constantFrom("add", "write", "flush", "pause"), size), { maxLength: 12 });
  const property = fc.asyncProperty(steps, async (steps) => {
    const [expected, received] = [[], []];
    const sink = new IOSink({ write: (bytes) => Promise.resolve(void received.push(bytes)) });
    for (const [index, [method, count]] of steps.entries()) {
      const text = "aé€bcdefghij"[index].repeat(count);
      if (method === "flush") await sink.flush();
      else if (method === "pause") await Promise.resolve();
      else sink[method](method === "add" ? bytesOf(text) : text), expected.push(text);
    }
    await sink.close();
    assert.ok(textOf(bytesFrom(...received)) === expected.join(""));
  });
  await fc.assert(property, { seed: 7, numRuns: 60 });
});

test("opening truncates or appends, in the path's call order, even with nothing written", async ({ at }) => {
  const file = new File(at("f"));
  for (
    const [mode, expected] of [["append", "oldN"], ["writeOnlyAppend", "oldN"], ["readWrite", "Nld"], ["write", "N"]]
  ) {
    file.writeAsString("old");
    const sink = file.openWrite({ mode });
    sink.write("N");
    await sink.close();
    assert.equal(await file.readAsString(), expected, mode);
  }
  await using _untouched = file.openWrite();
  assert.equal(file.lengthSync(), 0);
});

test("permissions apply to a new file", { skip: skip.onWindows("it has no permission bits") }, async ({ at }) => {
  await new File(at("f")).openWrite({ permissions: 0o600 }).close();
  assert.equal(new File(at("f")).statSync().modeString(), "rw-------");
});

test("bad arguments throw at once, and leave the file and the sink as they were", async ({ at }) => {
  const file = new File(at("f")).writeAsStringSync("old");
  assert.throws(() => file.openWrite({ mode: "read" }), failure(TypeError, undefined, /^mode/));
  assert.throws(() => file.openWrite({ encoding: "gbk" }), failure(RangeError, undefined, /^encoding/));
  const sink = file.openWrite({ mode: "append" });
  assert.throws(() => sink.add("text"), failure(TypeError, undefined, /^bytes/));
  assert.throws(() => sink.writeAll("text"), failure(TypeError, undefined, /^values/));
  assert.throws(() => sink.writeCharCode(0x110000), failure(RangeError, undefined, /^code/));
  assert.throws(() => sink.encoding = "gbk", failure(RangeError, undefined, /^encoding/));
  assert.throws(() => sink.write("a\ud800"), failure(FileSystemException, undefined, /offset 1/));
  await assert.rejects(sink.addStream("text"), failure(TypeError, undefined, /^source/));
  sink.write("!");
  await sink.close();
  assert.equal(file.readAsStringSync(), "old!");
});

test("a change of encoding applies to later text only", async ({ at }) => {
  const sink = new File(at("f")).openWrite({ encoding: "latin1" });
  sink.write("é");
  sink.encoding = "UTF-16BE";
  sink.writeln("é");
  await sink.close();
  assert.deepEqual([sink.encoding, new File(at("f")).readAsBytesSync()], ["utf-16be", hex("e900e9000a")]);
});

test("an array of any size may be reused as soon as add returns", async ({ at }) => {
  const sink = new File(at("f")).openWrite();
  const arrays = [10, 3 * MiB].map((size) => bytesFrom(randomBytes(size)));
  const expected = bytesFrom(...arrays);
  for (const array of arrays) sink.add(array), array.fill(0);
  await sink.close();
  assert.deepEqual(new File(at("f")).readAsBytesSync(), expected);
});

test("small writes are made together, and flush waits for them", async ({ at }) => {
  const file = new File(at("f"));
  await using sink = file.openWrite();
  for (let line = 0; line < 10_000; line++) sink.writeln("123456789");
  await sink.flush();
  assert.deepEqual([file.lengthSync(), usageOf(file).writeCount], [100_000, 1]);
  sink.write("x");
  await IOService.drain();
  assert.equal(file.lengthSync(), 100_001);
});

test("two appending sinks never cut each other's lines", {
  skip: skip.underWine("it seeks to the end and then writes, so threads overwrite each other"),
}, async ({ at }) => {
  const file = new File(at("f"));
  const sinks = [0, 1].map(() => file.openWrite({ mode: "append" }));
  const lineOf = (index) => `${index}`.repeat(999);
  for (let round = 0; round < 2000; round++) sinks.forEach((sink, index) => sink.writeln(lineOf(index)));
  await Promise.all(sinks.map((sink) => sink.close()));
  const lines = file.readAsLinesSync();
  assert.deepEqual([0, 1].map((index) => lines.filter((line) => line === lineOf(index)).length), [2000, 2000]);
});

test("close gives done, can be repeated, and ends all writing", async ({ at }) => {
  const file = new File(at("f"));
  const sink = file.openWrite();
  assert.ok(await staysPending(sink.done, 10));
  assert.equal(sink.close(), sink.done);
  const closed = failure(FileSystemException, undefined, /^StreamSink is closed/);
  for (const use of [() => sink.write("a"), () => sink.add(bytesOf("a")), () => sink.addError("a")]) {
    assert.throws(use, closed);
  }
  await assert.rejects(sink.addStream([]), closed);
  await Promise.all([sink.close(), sink.flush(), sink[Symbol.asyncDispose]()]);
  assert.equal(usageOf(file), undefined);
});

test("during addStream the sink takes nothing else, and disposing waits for it", async ({ at }) => {
  const sink = new File(at("f")).openWrite();
  const rest = Promise.withResolvers();
  const streaming = sink.addStream(async function* () {
    yield bytesOf("a");
    yield await rest.promise;
  }());
  const bound = failure(FileSystemException, undefined, /^StreamSink is bound to a stream/);
  assert.throws(() => sink.write("x"), bound);
  for (const refused of [sink.flush(), sink.close(), sink.addStream([])]) await assert.rejects(refused, bound);
  const disposal = sink[Symbol.asyncDispose]();
  rest.resolve(bytesOf("b"));
  await Promise.all([streaming, disposal]);
  assert.equal(new File(at("f")).readAsStringSync(), "ab");
});

const feeders = {
  addStream: (source, sink) => sink.addStream(source).then(() => sink.close()),
  writable: (source, sink) => source.pipeTo(sink.writable),
};

for (const [name, feed] of Object.entries(feeders)) {
  test(`${name} takes from its source no faster than the destination writes`, async () => {
    let [produced, written, widestLead] = [0, 0, 0];
    const source = new ReadableStream({
      pull(controller) {
        if (produced === 16 * MiB) return controller.close();
        controller.enqueue(new Uint8Array(MiB / 16));
        widestLead = Math.max(widestLead, (produced += MiB / 16) - written);
      },
    });
    await feed(source, new IOSink({ write: ({ length }) => new Promise(setImmediate).then(() => written += length) }));
    assert.equal(written, 16 * MiB);
    assert.ok(widestLead <= 2 * MiB, `the source got ${widestLead} bytes ahead`);
  });
}

test("a consumer gets one call at a time, bytes of its own, and one close", async () => {
  const [events, kept] = [[], []];
  const sink = new IOSink({
    async write(bytes) {
      events.push("begin");
      kept.push(bytes);
      if (kept.length === 1) sink.write("b");
      await new Promise(setImmediate);
      events.push("end");
    },
    close: () => void events.push("close"),
  });
  sink.write("a");
  await sink.flush();
  await Promise.all([sink.close(), sink.close()]);
  assert.deepEqual(events, ["begin", "end", "begin", "end", "close"]);
  assert.deepEqual(kept.map(({ buffer }) => textOf(buffer)), ["a", "b"]);
  assert.throws(() => new IOSink({}), failure(TypeError, undefined, /^consumer.write/));
});

test("a sink on a FIFO waits for a reader, unless it closes with nothing to send", needsFifos, async ({ at }) => {
  const fifo = fifoAt(at("fifo"));
  await fifo.openWrite().close();
  const sink = fifo.openWrite();
  const content = bytesFrom(randomBytes(MiB));
  sink.add(content);
  assert.ok(await staysPending(sink.close(), 20));
  assert.deepEqual(await fifo.readAsBytes(), content);
  await sink.done;
});

test("disposing waits for a stream that is added as soon as the one before has ended", async ({ at }) => {
  const file = new File(at("f"));
  const sink = file.openWrite();
  const adding = (async () => {
    for (const text of ["one ", "two"]) await sink.addStream(new Blob([text]).stream());
  })();
  await Promise.all([sink[Symbol.asyncDispose](), adding]);
  assert.equal(await file.readAsString(), "one two");
});
