import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { File, FileSystemException, IOService, PathNotFoundException } from "../../mod.ts";
import { failure, fifoAt, needsFifos, needsProc } from "../support/files.ts";
import { test } from "../support/harness.ts";
import { bytesOf, eventually, textOf } from "../support/observing.ts";
import { bytesFrom } from "../support/texts.ts";
import { exactly, heldUnder, occupy } from "../support/trees.ts";

const CHUNK = 64 << 10;
const content = bytesFrom(randomBytes(9 * CHUNK + 5));

const sample = (path) => new File(path).writeAsBytesSync(content);
const manyLines = (path) => new File(path).writeAsStringSync("line\n".repeat(100_000));
const usageOf = (file) => IOService.openFiles().find(({ path }) => path === file.path);

test("openRead gives the file in plain chunks of 1 byte to 256 KiB, each with its own memory", async ({ at }) => {
  const stream = sample(at("f")).openRead();
  assert.ok(stream instanceof ReadableStream);
  const chunks = await Array.fromAsync(stream);
  assert.deepEqual(bytesFrom(...chunks), content);
  for (const chunk of chunks) {
    assert.ok(chunk.length > 0 && chunk.length <= 4 * CHUNK);
    assert.deepEqual([chunk.constructor, chunk.buffer.byteLength], [Uint8Array, chunk.length]);
  }
});

test("a range excludes its end, and may be empty or pass the end of the file", async ({ at }) => {
  const file = sample(at("f"));
  const { length } = content;
  const ranges = [[0, 0], [7, 7], [0, 1], [0, CHUNK], [1, CHUNK + 2], [CHUNK], [undefined, 9], [
    length - 1,
    length + 9,
  ]];
  for (const [start, end] of [...ranges, [length], [length + 9], [2 ** 53 - 2, 2 ** 53 - 1]]) {
    const chunks = await Array.fromAsync(file.openRead(start, end));
    assert.deepEqual(bytesFrom(...chunks), content.slice(start, end), `${start} to ${end}`);
    assert.ok(chunks.every((chunk) => chunk.length > 0));
  }
});

test("errors arrive through the stream, bad arguments too", async ({ dir, at }) => {
  const file = sample(at("f"));
  const cases = [
    [file.openRead(-1), failure(RangeError, undefined, /^start/)],
    [file.openRead(0.5), failure(RangeError, undefined, /^start/)],
    [file.openRead(5, 4), failure(RangeError, undefined, /^end/)],
    [file.openRead("1"), failure(TypeError, undefined, /^start/)],
    [new File(at("missing")).openRead(), failure(PathNotFoundException, "ENOENT", /^Cannot open file/)],
    [new File(at("missing")).lines(), failure(PathNotFoundException, "ENOENT", /^Cannot open file/)],
    [new File(dir).openRead(), failure(FileSystemException, "EISDIR")],
  ];
  for (const [stream, expected] of cases) await assert.rejects(Array.fromAsync(stream), expected);
});

test("a failed read is an error, and closes the file", needsProc, async () => {
  // Nothing is mapped at address 0.
  const file = new File("/proc/self/mem");
  await assert.rejects(Array.fromAsync(file.openRead()), failure(FileSystemException, "EIO", /^read failed/));
  assert.equal(usageOf(file), undefined);
});

test("a file that reports no size is read to its end", needsProc, async () => {
  assert.match((await Array.fromAsync(new File("/proc/self/status").lines())).join("\n"), /^Name:.*^Threads:/ms);
});

test("the first read opens the file, after the writes called before it", async ({ at }) => {
  const file = new File(at("f"));
  const [stream, lines] = [file.openRead(), file.lines()];
  file.writeAsString("a\n");
  file.writeAsString("b\n", { mode: "append" });
  const read = await Promise.all([new Response(stream).text(), Array.fromAsync(lines)]);
  assert.deepEqual(read, ["a\nb\n", ["a", "b"]]);
});

test("a stream reads only what is asked for, and cancelling closes the file", async ({ at }) => {
  const file = sample(at("f"));
  const reader = file.openRead().getReader();
  await file.length();
  assert.equal(usageOf(file), undefined);
  await reader.read();
  await file.length();
  assert.equal(usageOf(file).bytesRead, CHUNK);
  await reader.cancel();
  assert.equal(usageOf(file), undefined);
});

test("however a reading ends, its descriptor is closed", needsProc, async ({ dir, at }) => {
  const file = manyLines(at("f"));
  const endings = [
    () => Array.fromAsync(file.openRead(0, 5)),
    () => Array.fromAsync(file.lines()),
    () => assert.rejects(sample(at("binary")).lines().next(), failure(FileSystemException, undefined)),
    async () => {
      for await (const _ of file.lines()) break;
    },
    async () => {
      for await (const _ of file.openRead()) break;
    },
    async () => {
      const reader = file.openRead().getReader();
      const [read] = await Promise.all([reader.read(), reader.cancel()]);
      assert.equal(read.done, true);
    },
    async () => {
      const lines = file.lines();
      const [read] = await Promise.all([lines.next(), lines.return()]);
      assert.equal(read.done, true);
    },
  ];
  for (const end of endings) {
    await end();
    assert.deepEqual(heldUnder(dir), [], String(end));
  }
});

test("an abort closes the file at once, and no further line is given", async ({ at }) => {
  const file = manyLines(at("f"));
  const controller = new AbortController();
  const lines = file.lines({ signal: controller.signal });
  await lines.next();
  controller.abort("enough");
  await eventually(() => usageOf(file) === undefined, "the file is closed");
  await assert.rejects(lines.next(), exactly("enough"));
  await assert.rejects(file.lines({ signal: controller.signal }).next(), exactly("enough"));
});

test("a reading that waits for its turn on the path can be aborted or cancelled", async ({ at, defer }) => {
  const file = sample(at("f"));
  defer(await occupy(file));
  const controller = new AbortController();
  const line = file.lines({ signal: controller.signal }).next();
  const reader = file.openRead().getReader();
  const read = reader.read();
  await new Promise(setImmediate);
  controller.abort("enough");
  await assert.rejects(line, exactly("enough"));
  await reader.cancel();
  assert.equal((await read).done, true);
});

test("lines of a FIFO come as they are completed, however the bytes arrive", needsFifos, async ({ at }) => {
  const fifo = fifoAt(at("fifo"));
  const [lines, sink] = [fifo.lines(), fifo.openWrite()];
  const euro = bytesOf("€");
  sink.add(bytesFrom("a\r"));
  assert.equal((await lines.next()).value, "a");
  sink.add(bytesFrom("\nb\n", euro.slice(0, 1)));
  assert.equal((await lines.next()).value, "b");
  sink.add(euro.slice(1));
  await sink.close();
  assert.deepEqual(await Array.fromAsync(lines), ["€"]);
});

test("leaving a FIFO in the middle of a character is no decoding error", needsFifos, async ({ at }) => {
  const fifo = fifoAt(at("fifo"));
  await using sink = fifo.openWrite();
  const lines = fifo.lines();
  sink.add(bytesFrom("a\n", [0xe2]));
  await lines.next();
  const [waiting] = await Promise.all([lines.next(), lines.return()]);
  assert.equal(waiting.done, true);
});

test("a wait on an idle FIFO ends with the signal", needsFifos, async ({ dir, at }) => {
  const fifo = fifoAt(at("fifo"));
  const controller = new AbortController();
  const line = fifo.lines({ signal: controller.signal }).next();
  await eventually(() => usageOf(fifo) !== undefined, "the FIFO is open");
  controller.abort("enough");
  await assert.rejects(line, exactly("enough"));
  assert.deepEqual(IOService.openFiles().filter(({ path }) => path.startsWith(dir)), []);
});

test("a range of a FIFO may have an end", needsFifos, async ({ at }) => {
  const fifo = fifoAt(at("fifo"));
  const [chunks] = await Promise.all([Array.fromAsync(fifo.openRead(0, 3)), writeFile(fifo.path, "abcdef")]);
  assert.equal(textOf(bytesFrom(...chunks)), "abc");
});

test("a line may be longer than many chunks", async ({ at }) => {
  const long = "é".repeat(1 << 20);
  const file = new File(at("f")).writeAsStringSync(`a\n${long}\nb`);
  assert.deepEqual(await Array.fromAsync(file.lines()), ["a", long, "b"]);
});

test("timers run during a loop over a cached file", async ({ at }) => {
  const file = manyLines(at("f"));
  let hasFired = false;
  setTimeout(() => hasFired = true);
  for (let pass = 0; !hasFired; pass++) {
    assert.ok(pass < 200, "the timer never ran");
    for await (const _ of file.lines()) if (hasFired) break;
  }
});
