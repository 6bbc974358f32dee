// RandomAccessFile: its operations, and the rules of its queue.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { File, FileSystemException, RandomAccessFile } from "../../mod.ts";
import { assertSameBytes, failure, fileWith, MiB, needsProc, patterned } from "../support/files.ts";
import { skip, test, testTwins } from "../support/harness.ts";
import { bytesOf, openDescriptors, textOf } from "../support/observing.ts";

const CLOSED = failure(FileSystemException, undefined, "File closed, path = ");
const PENDING = failure(FileSystemException, undefined, "An async operation is currently pending, path = ");

const byte = new Uint8Array(1);
const CALLS = [["close"], ["flush"], ["length"], ["truncate", 0], ["position"], ["setPosition", 0], ["readByte"]]
  .concat([["read", 1], ["readInto", byte], ["readAt", byte, 0]])
  .concat([["writeByte", 1], ["writeFrom", byte], ["writeString", "x"], ["writeAt", byte, 0]]);

testTwins("each mode opens with its own access, length and position", async ({ at, call }) => {
  const modes = {
    read: [4, 0, true, false],
    write: [0, 0, true, true],
    append: [4, 4, true, true],
    writeOnly: [0, 0, false, true],
    writeOnlyAppend: [4, 4, false, true],
    readWrite: [4, 0, true, true],
  };
  for (const [mode, expected] of Object.entries(modes)) {
    await using handle = await call(fileWith(at("f"), "1234"), "open", { mode });
    const can = (method, ...values) =>
      call(handle, method, ...values).then(() => true, (error) => {
        assert.ok(
          error instanceof FileSystemException && error.message.startsWith(`${method} failed: the file is not open`),
          error,
        );
        return false;
      });
    const place = [await call(handle, "length"), await call(handle, "position")];
    assert.deepEqual([...place, await can("readByte"), await can("writeByte", 1)], expected, mode);
    assert.deepEqual([handle.constructor, handle.path], [RandomAccessFile, at("f")]);
  }
});

testTwins("reads advance the position, and fall short only at the end", async ({ at, call }) => {
  using handle = fileWith(at("f"), "abcdefgh").openSync();
  const buffer = bytesOf(".....");
  assert.equal(await call(handle, "readByte"), 97);
  assert.deepEqual(await call(handle, "read", 0), bytesOf(""));
  assert.deepEqual(await call(handle, "read", 2), bytesOf("bc"));
  assert.deepEqual([await call(handle, "readInto", buffer, 1, 3), textOf(buffer)], [2, ".de.."]);
  assert.deepEqual([await call(handle, "readAt", buffer, 6), textOf(buffer)], [2, "ghe.."]);
  assert.deepEqual(await call(handle, "read", Number.MAX_SAFE_INTEGER), bytesOf("fgh"));
  for (const position of [8, 100]) {
    await call(handle, "setPosition", position);
    assert.equal(await call(handle, "readByte"), -1);
    assert.deepEqual(await call(handle, "read", 2 * MiB), bytesOf(""));
    assert.equal(await call(handle, "readInto", buffer), 0);
    assert.equal(await call(handle, "position"), position);
  }
});

testTwins("writes edit in place, and calls without a result give the handle", async ({ at, call }) => {
  const file = fileWith(at("f"), "0123456789");
  const handle = file.openSync({ mode: "readWrite" });
  const edits = [["writeByte", 256 + 97], ["writeByte", 98 - 256], ["writeFrom", bytesOf("xcdx"), 1, 3]]
    .concat([["writeAt", bytesOf("!"), 9], ["writeString", "é"], ["setPosition", 12], ["writeString", "z"]])
    .concat([["flush"], ["close"]]);
  for (const edit of edits) assert.equal(await call(handle, ...edit), handle);
  assert.equal(file.readAsStringSync(), "abcdé678!\0\0z");
});

testTwins("truncate cuts or extends with zeros, and keeps the position", async ({ at, call }) => {
  const file = fileWith(at("f"), "abcdef");
  using handle = file.openSync({ mode: "readWrite" }).setPositionSync(5);
  assert.equal(await call(handle, "truncate", 2), handle);
  await call(handle, "truncate", 4);
  assert.deepEqual([handle.positionSync(), file.readAsStringSync()], [5, "ab\0\0"]);
  using reader = file.openSync();
  await assert.rejects(call(reader, "truncate", 0), /truncate failed/);
  assert.equal(file.lengthSync(), 4);
});

testTwins("in an append mode writes land at the end, and writeAt is refused", async ({ at, call }) => {
  const file = fileWith(at("f"), "one ");
  using handle = file.openSync({ mode: "append" });
  file.writeAsStringSync("two ", { mode: "append" });
  await call(handle, "setPosition", 0);
  assert.equal(textOf(await call(handle, "read", 3)), "one");
  await call(handle, "writeString", "three");
  await assert.rejects(call(handle, "writeAt", byte, 0), failure(FileSystemException, "EINVAL", "writeAt failed"));
  assert.equal(file.readAsStringSync(), "one two three");
});

testTwins("transfers of several MiB are whole, at the position and at an offset", async ({ at, call }) => {
  using handle = new File(at("f")).openSync({ mode: "write" });
  const bytes = patterned(3 * MiB + 5);
  await call(handle, "writeFrom", bytes);
  await call(handle, "writeAt", bytes, bytes.length);
  const buffer = new Uint8Array(4 * MiB);
  assert.equal(await call(handle, "readAt", buffer, bytes.length), bytes.length);
  assertSameBytes(buffer.subarray(0, bytes.length), bytes);
  assertSameBytes(await call(handle, "read", 5 * MiB), bytes);
  assertSameBytes(await call(handle.setPositionSync(0), "read", bytes.length), bytes);
});

testTwins("offsets past 4 GiB are exact", { skip: skip.onWindows("the file would not be sparse") }, async (t) => {
  using handle = new File(t.at("f")).openSync({ mode: "write" });
  const far = 2 ** 33 + 1;
  await t.call(handle, "writeAt", bytesOf("far"), far);
  assert.equal(await t.call(handle, "length"), far + 3);
  await t.call(handle, "setPosition", far + 1);
  assert.deepEqual([textOf(await t.call(handle, "read", 9)), await t.call(handle, "position")], ["ar", far + 3]);
  assert.equal(await t.call(handle, "readAt", byte, Number.MAX_SAFE_INTEGER), 0);
});

testTwins("offsets are exact up to 2^53 - 1", { skip: skip.unlessLinux("only tmpfs goes so far") }, async (t) => {
  const file = new File(`/dev/shm/filewright-${crypto.randomUUID()}`);
  using handle = file.openSync({ mode: "write" });
  file.deleteSync();
  const last = Number.MAX_SAFE_INTEGER;
  await t.call(handle, "writeAt", bytesOf("ab"), last - 2);
  await t.call(handle, "setPosition", last - 1);
  assert.equal(await t.call(handle, "readByte"), 98);
  assert.deepEqual([await t.call(handle, "position"), await t.call(handle, "length")], [last, last]);
});

test("un-awaited calls take effect in order, past one that fails, and close waits for them", async ({ at }) => {
  const file = new File(at("f"));
  const handle = await file.open({ mode: "write" });
  const lines = Array.from({ length: 300 }, (_, index) => `${index}\n`);
  for (const line of lines) handle.writeString(line);
  const failed = assert.rejects(handle.truncate(-1), RangeError);
  handle.setPosition(2);
  const read = handle.read(4);
  await Promise.all([handle.close(), failed]);
  assert.deepEqual([textOf(await read), file.readAsStringSync()], ["1\n2\n", lines.join("")]);
});

test("a sync call throws while an async one is pending, even one that needed no port", async ({ at }) => {
  await using handle = fileWith(at("f"), "kept").openSync({ mode: "readWrite" });
  for (const pending of ["position", "flush"]) {
    const promise = handle[pending]();
    for (const [method, ...values] of CALLS) assert.throws(() => handle[`${method}Sync`](...values), PENDING);
    await promise;
  }
  assert.equal(textOf(handle.readSync(9)), "kept");
});

testTwins("every call after close fails, and cannot reach the next file opened", async ({ at, call }) => {
  const handle = new File(at("f")).openSync({ mode: "write" });
  await call(handle, "close");
  using next = fileWith(at("next"), "kept").openSync({ mode: "readWrite" });
  for (const request of CALLS) await assert.rejects(call(handle, ...request), CLOSED);
  assert.deepEqual([handle.fd, textOf(next.readSync(9))], [-1, "kept"]);
});

test("a close that is still pending already bars other calls", async ({ at }) => {
  const handle = new File(at("f")).openSync({ mode: "write" });
  const closed = handle.close();
  assert.throws(() => handle.lengthSync(), CLOSED);
  await assert.rejects(handle.writeString("late"), CLOSED);
  await closed;
});

test("disposing finishes pending calls, and doing it again is harmless", async ({ at }) => {
  for (const first of [Symbol.dispose, Symbol.asyncDispose, "close"]) {
    const file = new File(at("f"));
    const handle = file.openSync({ mode: "write" });
    const written = [handle.writeFrom(patterned(2 * MiB)), handle.writeByte(1), handle[first]()];
    handle[Symbol.dispose]();
    assert.equal(file.lengthSync(), 2 * MiB + 1);
    await Promise.all([handle[Symbol.asyncDispose](), ...written]);
    assert.equal(handle.fd, -1);
  }
});

testTwins("fd is the open file, close-on-exec and blocking, until it is closed", needsProc, async ({ at, call }) => {
  const [O_NONBLOCK, O_CLOEXEC] = [0o4000, 0o2000000];
  for (const mode of ["read", "append"]) {
    const handle = await call(fileWith(at("f"), "1234"), "open", { mode });
    const flags = parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${handle.fd}`, "utf8"))[1], 8);
    assert.equal(flags & (O_NONBLOCK | O_CLOEXEC), O_CLOEXEC);
    assert.equal(readFileSync(`/proc/self/fd/${handle.fd}`, "utf8"), "1234");
    await call(handle, "close");
    assert.ok(!openDescriptors().includes(at("f")));
  }
});

testTwins("a call that the handle's mode forbids says so", async ({ at, call }) => {
  using writer = new File(at("f")).openSync({ mode: "writeOnly" });
  using reader = new File(at("f")).openSync();
  await assert.rejects(call(reader, "writeString", "a"), { code: "EBADF", message: /not open for writing/ });
  await assert.rejects(call(reader, "truncate", 0), { message: /not open for writing/ });
  await assert.rejects(call(writer, "readByte"), { code: "EBADF", message: /not open for reading/ });
});
