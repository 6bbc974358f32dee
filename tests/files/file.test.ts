// Creating, reading, writing, renaming and deleting a file by its path.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Directory, File, FileSystemException, Link, PathExistsException, PathNotFoundException } from "../../mod.ts";
import { assertSameBytes, failure, fileWith, MiB, needsLinks, needsProc, patterned } from "../support/files.ts";
import { onWindows, skip, testTwins } from "../support/harness.ts";
import { openDescriptors } from "../support/observing.ts";

testTwins("create makes an empty file, and keeps one that is there", async ({ at, call }) => {
  const file = new File(at("a", "b", "f"));
  await assert.rejects(call(file, "create"), failure(PathNotFoundException, "ENOENT", "Cannot create file"));
  assert.equal(await call(file, "create", { recursive: true, exclusive: true }), file);
  assert.equal(await call(file, "length"), 0);
  await call(file.writeAsStringSync("kept"), "create");
  await assert.rejects(call(file, "create", { exclusive: true }), failure(PathExistsException, "EEXIST"));
  assert.equal(file.readAsStringSync(), "kept");
});

testTwins("bytes of any size come back as written", async ({ at, call }) => {
  const file = new File(at("f"));
  for (const size of [17 * MiB + 3, 2 * MiB, MiB + 1, MiB, MiB - 1, 16385, 1, 0]) {
    const bytes = patterned(size + 7).subarray(7);
    assert.equal(await call(file, "writeAsBytes", bytes), file);
    assertSameBytes(readFileSync(file.path), bytes);
    const read = await call(file, "readAsBytes");
    assertSameBytes(read, bytes);
    assert.deepEqual([read.constructor, read.buffer.constructor], [Uint8Array, ArrayBuffer]);
    assert.equal(read.buffer.byteLength, size);
  }
});

testTwins("the mode of a write decides what becomes of the old content", async ({ at, call }) => {
  const results = { write: "ab", writeOnly: "ab", append: "1234ab", writeOnlyAppend: "1234ab", readWrite: "ab34" };
  for (const [mode, expected] of Object.entries(results)) {
    for (const flush of [false, true]) {
      const file = await call(fileWith(at("old"), "1234"), "writeAsString", "ab", { mode, flush });
      assert.equal(file.readAsStringSync(), expected, mode);
      const fresh = await call(new File(at(mode + flush)), "writeAsString", "ab", { mode, flush });
      assert.equal(fresh.readAsStringSync(), "ab");
    }
  }
});

testTwins("permissions apply to a new file only", { skip: skip.onWindows("there are no mode bits") }, async (t) => {
  const written = await t.call(new File(t.at("written")), "writeAsString", "", { permissions: 0o600 });
  await t.call(written, "writeAsString", "", { permissions: 0o666 });
  assert.equal(written.statSync().modeString(), "rw-------");
  (await t.call(new File(t.at("opened")), "open", { mode: "write", permissions: 0o500 })).closeSync();
  assert.equal(new File(t.at("opened")).statSync().modeString(), "r-x------");
});

testTwins("a file that reports no size, or too much, is read to its end", needsProc, async ({ call }) => {
  const status = new File("/proc/self/status");
  assert.equal(await call(status, "length"), 0);
  assert.match(await call(status, "readAsString"), /^Name:.*\nPid:.*\n$/s);
  const long = await call(new File("/proc/self/smaps"), "readAsString");
  assert.ok(long.length > 16384 && long.endsWith("\n"));
  const online = "/sys/devices/system/cpu/online";
  assert.equal(await call(new File(online), "readAsString"), readFileSync(online, "utf8"));
});

testTwins("each time is set alone, to the millisecond, before 1970 and after 2038 too", async ({ at, call }) => {
  const file = fileWith(at("f"), "");
  const times = async () => [await call(file, "lastAccessed"), await call(file, "lastModified")];
  const [first, second] = [new Date("2001-02-03T04:05:06.789Z"), new Date("2100-01-01T00:00:00.001Z")];
  assert.equal(await call(file, "setLastAccessed", first), file);
  assert.equal(await call(file, "setLastModified", second), file);
  assert.deepEqual(await times(), [first, second]);
  if (onWindows) return;
  await call(file, "setLastAccessed", new Date(-1500));
  assert.deepEqual(await times(), [new Date(-1500), second]);
});

testTwins("rename replaces a file, and gives the new one", async ({ at, call }) => {
  const source = fileWith(at("a"), "new");
  const moved = await call(source, "rename", fileWith(at("b"), "old").path);
  assert.deepEqual([moved.constructor, moved.path, moved.readAsStringSync()], [File, at("b"), "new"]);
  assert.equal(source.existsSync(), false);
  assert.equal((await call(moved, "rename", moved.path)).readAsStringSync(), "new");
});

testTwins("rename onto a directory fails and moves nothing", async ({ at, call }) => {
  const file = fileWith(at("f"), "kept");
  await assert.rejects(call(file, "rename", new Directory(at("d")).createSync().path), FileSystemException);
  assert.deepEqual([file.readAsStringSync(), new Directory(at("d")).existsSync()], ["kept", true]);
});

testTwins("delete removes a file, and with `recursive` whatever is there", async ({ at, call }) => {
  assert.equal((await call(fileWith(at("f"), ""), "delete")).existsSync(), false);
  new File(at("d", "e", "f")).createSync({ recursive: true });
  await call(new File(at("d")), "delete", { recursive: true });
  await assert.rejects(
    call(new File(at("d")), "delete", { recursive: true }),
    failure(PathNotFoundException, "ENOENT"),
  );
});

testTwins("rename and delete act on a link itself, and create on its target", needsLinks, async ({ at, call }) => {
  new Link(at("link")).createSync("target");
  const link = new File(at("link"));
  await assert.rejects(call(link, "delete"), failure(PathNotFoundException, "ENOENT"));
  await assert.rejects(call(link, "rename", at("moved")), failure(PathNotFoundException, "ENOENT"));
  await call(link, "create");
  const moved = await call(link, "rename", at("moved"));
  assert.equal(new Link(at("moved")).targetSync(), "target");
  await call(moved, "delete");
  assert.deepEqual(link.parent.listSync().map(({ path }) => path), [at("target")]);
});

const failingCalls = (other) => [
  ["Cannot open file", "open"],
  ["Cannot open file", "readAsBytes"],
  ["Cannot open file", "readAsString"],
  ["Cannot open file", "readAsLines"],
  ["Cannot open file", "writeAsString", "text"],
  ["Cannot open file", "writeAsBytes", new Uint8Array(2 * MiB), { mode: "append" }],
  ["Cannot create file", "create"],
  ["Cannot delete file", "delete"],
  [`Cannot rename file to '${other}'`, "rename", other],
  [`Cannot copy file to '${other}'`, "copy", other],
  ["Cannot retrieve length of file", "length"],
  ["Cannot retrieve access time", "lastAccessed"],
  ["Cannot retrieve modification time", "lastModified"],
  ["Cannot set access time", "setLastAccessed", new Date()],
  ["Cannot set modification time", "setLastModified", new Date()],
];

testTwins("each call on a missing path fails in Dart's words", async ({ at, call }) => {
  const file = new File(at("none", "f"));
  const calls = [...failingCalls(at("other")), ["Cannot resolve symbolic links", "resolveSymbolicLinks"]];
  for (const [words, ...request] of calls) {
    const error = await call(file, ...request).then(() => assert.fail(words), (error) => error);
    failure(PathNotFoundException, "ENOENT", `${words}, path = '${file.path}' (OS Error: `)(error);
    assert.equal(error.path, file.path);
    if (!onWindows) assert.equal(String(error.osError), "OS Error: No such file or directory, errno = 2");
  }
});

testTwins("each call on a directory fails with EISDIR", async ({ at, call }) => {
  const file = new File(new Directory(at("d")).createSync().path);
  for (const [words, ...request] of failingCalls(at("other"))) {
    await assert.rejects(call(file, ...request), failure(FileSystemException, "EISDIR", words));
  }
  assert.deepEqual(file.parent.listSync().map(String), [`Directory: '${file.path}'`]);
});

testTwins("a full device fails a write", { skip: skip.unlessLinux("it has /dev/full") }, async ({ call }) => {
  const expected = failure(FileSystemException, "ENOSPC", "Cannot write file, path = '/dev/full'");
  await assert.rejects(call(new File("/dev/full"), "writeAsString", "text"), expected);
});

testTwins("no call leaves a descriptor open, whether it succeeds or fails", needsProc, async ({ dir, at, call }) => {
  for (const path of [dir, fileWith(at("f"), "text").path]) {
    for (const [, ...request] of failingCalls(at("none", "other"))) {
      const result = await call(new File(path), ...request).catch((error) => error);
      result.closeSync?.();
    }
  }
  assert.deepEqual(openDescriptors().filter((target) => target.startsWith(dir)), []);
});

const large = { skip: skip.onWindows("the file would not be sparse") || skip.underQemu("it reads 2 GiB") };

testTwins("a whole-file read past 2 GiB is refused, and points to openRead", large, async ({ at, call }) => {
  const file = new File(at("sparse"));
  using handle = file.openSync({ mode: "write" }).truncateSync(2 ** 31 + 1);
  const expected = failure(FileSystemException, "EFBIG", "Cannot read more than 2 GiB at once: use openRead");
  await assert.rejects(call(file, "readAsBytes"), expected);
  await assert.rejects(call(file, "readAsString"), expected);
  await assert.rejects(call(handle, "read", 2 ** 32), expected);
});
