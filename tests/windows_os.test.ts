// The Windows back end, through the OS interface.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { os } from "../ffi/mod.ts";
import { AT_POSITION, identityOf, MIGHT_BLOCK, NOT_READY, Open } from "../ffi/os.ts";
import { skip, test } from "./support/harness.ts";
import { holdWithoutDeleteSharing, startRival } from "./support/windows.ts";

const windowsOnly = { skip: skip.unlessWindows("it tests that back end") };
const notWine = (why) => ({ skip: windowsOnly.skip || skip.underWine(why) });

const EDIT = Open.read | Open.write | Open.create;
const range = (start, end, exclusive = true) => ({ kind: "range", exclusive, start, end });
const whole = (exclusive) => ({ kind: "whole", exclusive, start: 0, end: Infinity });
const bytesOf = (text) => new TextEncoder().encode(text);

function readText(fd, offset, length = 100) {
  const buffer = new Uint8Array(length);
  return new TextDecoder().decode(buffer.subarray(0, os().read(fd, buffer, offset)));
}

function put(path, text = "", permissions = 0o666) {
  const fd = os().open(path, Open.write | Open.create | Open.truncate, permissions);
  os().write(fd, bytesOf(text), AT_POSITION);
  os().close(fd);
  return path;
}

function get(path) {
  const fd = os().open(path, Open.read, 0);
  const text = readText(fd, AT_POSITION);
  os().close(fd);
  return text;
}

function list(path) {
  const stream = os().openDirectory(path, true);
  let entries = "";
  for (let more; (more = os().readDirectory(stream)) !== "";) entries += more;
  os().closeDirectory(stream);
  return entries.split("\0").slice(0, -1).sort();
}

/** Opens a file until the end of the test. */
function opened(defer, path, flags = EDIT) {
  const fd = os().open(path, flags, 0o666);
  defer(() => os().close(fd));
  return fd;
}

function fails(call, code, more = {}) {
  assert.throws(call, { code, ...more });
}

test("transfers at an offset and truncation leave the position alone", windowsOnly, ({ at, defer }) => {
  const fd = opened(defer, put(at("f"), "0123456789"));
  assert.equal(readText(fd, AT_POSITION, 2), "01");
  assert.equal(readText(fd, 7), "789");
  assert.equal(readText(fd, 2 ** 40), "");
  os().write(fd, bytesOf("x"), 5);
  os().truncate(fd, 7);
  assert.equal(readText(fd, AT_POSITION), "234x6");
  assert.equal(os().seek(fd, -1, "end"), 6);
  assert.equal(os().seek(fd, 2 ** 33, "current"), 2 ** 33 + 6);
  fails(() => os().seek(fd, -1, "start"), "EINVAL");
  os().sync(fd);
});

test("an appending handle writes at the end, and can be locked and truncated", windowsOnly, ({ at, defer }) => {
  const fd = opened(defer, put(at("f"), "a"), EDIT | Open.append);
  const copy = os().duplicate(fd);
  defer(() => os().close(copy));
  os().write(opened(defer, at("f")), bytesOf("b"), 1);
  os().seek(fd, 0, "start");
  os().write(copy, bytesOf("c"), AT_POSITION);
  assert.equal(get(at("f")), "abc");
  assert.ok(os().tryLock(fd, range(0, Infinity)));
  os().truncate(fd, 1);
  os().write(fd, bytesOf("d"), AT_POSITION);
  assert.equal(readText(fd, 0), "ad");
});

test("a handle knows what it was opened for, and refuses the rest", windowsOnly, ({ at, defer }) => {
  put(at("f"), "a");
  for (const flags of [Open.read, Open.write, Open.read | Open.write, Open.write | Open.append]) {
    assert.equal(os().accessOf(opened(defer, at("f"), flags)), flags);
  }
  const reader = opened(defer, at("f"), Open.read);
  fails(() => os().write(reader, bytesOf("b"), AT_POSITION), "EBADF");
  fails(() => os().truncate(reader, 0), "EINVAL");
  fails(() => readText(opened(defer, at("f"), Open.write), 0), "EBADF");
  os().sync(reader);
});

test("failures have POSIX codes, Win32 numbers and Dart's kinds", windowsOnly, ({ dir, at }) => {
  put(at("f"));
  fails(() => get(at("none")), "ENOENT", { errno: 2, kind: "notFound", message: /\w.*[^.\s]$/ });
  fails(() => get(at("none", "f")), "ENOENT", { errno: 3 });
  fails(() => get(""), "ENOENT");
  fails(() => get(dir), "EISDIR");
  fails(() => put(dir), "EISDIR");
  fails(() => get(at("a".repeat(40_000))), "ENAMETOOLONG");
  fails(() => os().open(at("f"), EDIT | Open.exclusive, 0o666), "EEXIST", { kind: "exists" });
  for (const taken of [at("f"), dir, "C:\\"]) fails(() => os().makeDirectory(taken, 0o777), "EEXIST");
  fails(() => os().remove(dir), "EISDIR");
  fails(() => os().removeDirectory(dir), "ENOTEMPTY");
  fails(() => os().removeDirectory(at("f")), "ENOTDIR");
  fails(() => os().openDirectory(at("f"), false), "ENOTDIR");
  fails(() => os().readLink(at("f")), "EINVAL");
  for (const absent of [at("none"), at("f", "below"), at("a?b")]) assert.equal(os().findStatus(absent, true), null);
  for (const code of "EAGAIN EBADF EEXIST EFBIG EINVAL EIO EISDIR ELOOP ENAMETOOLONG ENOENT ENOTDIR EPIPE".split(" ")) {
    assert.equal(os().error(code).code, code);
  }
});

test("error numbers survive garbage collection and compilation", windowsOnly, ({ at, defer }) => {
  const [holder, rival] = [opened(defer, at("f")), opened(defer, at("f"))];
  os().tryLock(holder, range(0, 1));
  const garbage = [];
  for (let round = 0; round < 10_000; round++) {
    garbage[round % 200] = Array.from({ length: 500 }, (_, index) => ({ index }));
    // All but the last are kernel32 calls, which leave their number in the thread's last error.
    assert.equal(os().tryLock(rival, range(0, 1)), false);
    fails(() => os().tryLock(0x7ffffff0, range(0, 1)), "EBADF", { errno: 6 });
    fails(() => os().setCurrentDirectory(at("none")), "ENOENT", { errno: 2 });
    fails(() => get(at("none", "f")), "ENOENT", { errno: 3 });
  }
});

test("a status has the type, size, times and identity", windowsOnly, ({ dir, at, defer }) => {
  put(at("f"), "abc");
  os().setTimes(at("f"), 1_000_000_000_123, 86_400_456);
  os().setTimes(at("f"), 1_100_000_000_123, null);
  const { type, mode, size, accessed, modified } = os().status(at("f"), true);
  assert.deepEqual([type, mode, size, accessed, modified], ["file", 0o100666, 3, 1_100_000_000_123, 86_400_456]);
  fails(() => os().setTimes(at("f"), null, Date.UTC(1500)), "EINVAL");
  assert.equal(os().status(dir, false).type, "directory");
  const identity = identityOf(os().statusOf(opened(defer, at("F"))));
  assert.equal(identityOf(os().status(at("f"), false)), identity);
  assert.notEqual(identityOf(os().status(put(at("g")), false)), identity);
  assert.equal(os().statusOf(opened(defer, "\\\\.\\NUL", Open.write)).type, "device");
});

test("read-only is set, copied and no bar to removal", windowsOnly, ({ at, defer }) => {
  const original = os().status(put(at("f"), "a", 0o444), true);
  assert.equal(original.mode & 0o777, 0o444);
  const draft = os().open(at("draft"), Open.write | Open.create | Open.exclusive, 0o600);
  defer(() => os().close(draft));
  os().copyAccess(at("f"), original, draft);
  assert.equal(os().statusOf(draft).mode & 0o777, 0o444);
  os().setPermissions(draft, 0o644);
  assert.equal(os().statusOf(draft).mode & 0o777, 0o666);
  os().checkWritable(at("draft"));
  os().remove(at("f"));
  assert.equal(os().findStatus(at("f"), false), null);
});

test("a read-only file is not writable", notWine("it runs as root, who may write anything"), ({ at }) => {
  fails(() => os().checkWritable(put(at("f"), "", 0o444)), "EACCES", { kind: "access" });
});

test("paths may be long, relative, in any script and with either separator", windowsOnly, ({ dir, at, defer }) => {
  let deep = dir;
  while (deep.length < 600) os().makeDirectory(deep += `/${"é日😀".repeat(10)}`, 0o777);
  put(`${deep}/f`, "deep");
  assert.equal(get(`${deep}/none/../F`), "deep");
  assert.equal(os().realPath(`${dir}/.`), dir);
  const before = os().currentDirectory();
  defer(() => os().setCurrentDirectory(before));
  os().setCurrentDirectory(dir);
  assert.equal(os().currentDirectory(), dir);
  put("nul", "near");
  for (const path of [at("nul"), `${dir.slice(0, 2)}nul`, at("nul").slice(2)]) assert.equal(get(path), "near");
});

test("a long resolved path keeps its prefix", notWine("it resolves no path past 260 characters"), ({ at }) => {
  const path = put(at("a".repeat(250)));
  assert.equal(os().realPath(path), `\\\\?\\${path}`);
});

test("a name may hold a lone surrogate", notWine("it stores names as UTF-8"), ({ dir, at }) => {
  put(at("\ud800"));
  put(at("\udcff"));
  assert.deepEqual(list(dir), ["f\ud800", "f\udcff"]);
});

test("a listing spans batches and tells directories from files", windowsOnly, ({ dir, at }) => {
  const names = Array.from({ length: 300 }, (_, index) => `${index}`.padStart(200, "0"));
  for (const name of names) put(at(name));
  os().makeDirectory(at("sub"), 0o700);
  os().syncDirectory(dir);
  assert.deepEqual(list(dir), ["dsub", ...names.map((name) => `f${name}`)]);
  assert.deepEqual(list(at("sub")), []);
});

test("rename replaces a file while its source is open, and nothing else", windowsOnly, ({ dir, at, defer }) => {
  const source = opened(defer, put(at("new"), "new"));
  os().rename(at("new"), put(at("f"), "old"));
  assert.equal(os().status(at("f"), false).inodeLow, os().statusOf(source).inodeLow);
  os().makeDirectory(at("d"), 0o777);
  fails(() => os().rename(at("f"), at("d")), "EISDIR");
  fails(() => os().rename(at("d"), put(at("g"), "kept")), "EEXIST");
  fails(() => os().rename(at("none"), at("g")), "ENOENT");
  os().rename(at("d"), at("e\\"));
  assert.deepEqual([list(dir), get(at("g"))], [["de", "ff", "fg"], "kept"]);
});

test("rename can change only the case", notWine("it keeps the old spelling"), ({ dir, at }) => {
  os().rename(put(at("f")), at("F"));
  assert.deepEqual(list(dir), ["fF"]);
});

test("rename replaces a file that we have open", notWine("it never replaces an open file"), ({ at, defer }) => {
  const reader = opened(defer, put(at("f"), "old"), Open.read);
  os().rename(put(at("new"), "new"), at("f"));
  assert.deepEqual([readText(reader, 0), get(at("f"))], ["old", "new"]);
});

test("rename and remove outlast a brief hold by another program", windowsOnly, async ({ at }) => {
  await startRival("hold", put(at("f"), "old"), 200);
  os().rename(put(at("new"), "new"), at("f"));
  assert.equal(get(at("f")), "new");
  await startRival("hold", at("f"), 200);
  os().remove(at("f"));
  assert.equal(os().findStatus(at("f"), false), null);
});

test("rename gives up on a lasting hold, and keeps both files", windowsOnly, ({ at, defer }) => {
  const holder = holdWithoutDeleteSharing(put(at("f"), "old"));
  defer(() => os().close(holder));
  const start = performance.now();
  assert.throws(() => os().rename(put(at("new"), "new"), at("f")), { kind: "access" });
  assert.ok(performance.now() - start > 1900);
  assert.deepEqual([get(at("f")), get(at("new"))], ["old", "new"]);
});

test("a file removed while open is gone from its name", windowsOnly, ({ at }) => {
  const fd = os().open(put(at("f"), "old"), EDIT, 0o666);
  os().remove(at("f"));
  assert.equal(os().findStatus(at("f"), false), null);
  fails(() => get(at("f")), "ENOENT");
  assert.equal(readText(fd, 0), "old");
  os().close(fd);
  assert.equal(get(put(at("f"), "new")), "new");
});

test("a file removed while locked is gone once it is closed", windowsOnly, ({ dir, at }) => {
  const fd = os().open(at("f"), EDIT, 0o666);
  assert.ok(os().tryLock(fd, whole(true)) && os().isLocal(fd));
  os().remove(at("f"));
  os().unlock(fd, whole(true));
  os().close(fd);
  assert.deepEqual(list(dir), []);
});

test("removeTree takes deep, wide and read-only trees, but no root or dots", windowsOnly, ({ dir, at }) => {
  let deep = at("tree");
  for (let depth = 0; depth < 150; depth++, deep += "\\d") {
    os().makeDirectory(deep, 0o777);
    put(`${deep}\\f`, "", 0o444);
  }
  for (let index = 0; index < 300; index++) put(at("tree", `${index}`.padStart(200, "0")));
  for (const path of [at("tree", "."), at("tree", "d", "..\\"), "\\\\.\\NUL"]) {
    fails(() => os().removeTree(path), "EINVAL");
  }
  fails(() => os().removeTree(at("none")), "ENOENT");
  os().removeTree(at("tree/"));
  os().removeTree(put(at("f")));
  assert.deepEqual(list(dir), []);
});

test("links are read, replaced and removed without being followed", notWine("it cannot make links"), ({ at }) => {
  for (const name of ["target", "other", "tree"]) os().makeDirectory(at(name), 0o777);
  put(at("target", "f"), "kept");
  os().makeLink(at("tree", "link"), at("target"));
  assert.equal(os().readLink(at("tree", "link")), at("target"));
  assert.equal(os().realPath(at("tree", "link", "f")), at("target", "f"));
  assert.equal(os().realPath(at("tree", "link", "..")), at("tree"));
  assert.deepEqual([false, true].map((follow) => os().status(at("tree", "link"), follow).type), ["link", "directory"]);
  os().makeLink(at("link"), at("other"));
  os().makeLink(at("new"), at("target"));
  os().rename(at("new"), at("link"));
  os().removeTree(at("tree"));
  assert.equal(get(at("link", "f")), "kept");
});

test("range locks belong to the handle, and an unlock must match", windowsOnly, ({ at, defer }) => {
  const [a, b] = [opened(defer, at("f")), opened(defer, at("f"))];
  assert.ok(os().tryLock(a, range(0, 10)));
  assert.deepEqual([range(10, 20), range(5, 8, false)].map((lock) => os().tryLock(b, lock)), [true, false]);
  assert.throws(() => os().unlock(a, range(0, 5)), { kind: "lock", message: /must match/ });
  os().unlock(a, range(0, 10));
  assert.ok(os().tryLock(b, range(5, 8, false)) && os().tryLock(a, range(5, 8, false)));
});

test("a locked file is not emptied by another open", windowsOnly, ({ at, defer }) => {
  const fd = opened(defer, put(at("f"), "old"));
  os().tryLock(fd, range(1, 2, false));
  assert.throws(() => put(at("f"), "new"), { kind: "lock", errno: 33, message: /mandatory/ });
  assert.equal(readText(fd, 0), "old");
});

test("a lock bars other handles' reads", notWine("it does not enforce locks"), ({ at, defer }) => {
  os().tryLock(opened(defer, put(at("f"), "old")), range(0, Infinity));
  const reader = opened(defer, at("f"), Open.read);
  assert.throws(() => readText(reader, 0), { kind: "lock", errno: 33, message: /mandatory/ });
});

test("a whole-file lock converts as flock does, and bars nothing else", windowsOnly, ({ at, defer }) => {
  const [a, b] = [opened(defer, at("f")), opened(defer, at("f"), Open.read)];
  assert.ok(os().tryLock(a, whole(true)) && os().tryLock(a, whole(true)));
  assert.equal(os().tryLock(b, whole(false)), false);
  put(at("f"), "first");
  assert.equal(get(put(at("f"), "second")), "second");
  assert.ok(os().tryLock(b, range(0, Infinity, false)));
  assert.ok(os().tryLock(a, whole(false)) && os().tryLock(b, whole(false)) && os().tryLock(b, whole(false)));
  assert.equal(os().tryLock(a, whole(true)), false);
  assert.ok(os().tryLock(b, whole(true)));
  os().unlock(a, whole(true));
  assert.equal(os().tryLock(a, whole(false)), false);
  os().unlock(b, whole(false));
  assert.ok(os().tryLock(a, whole(true)));
});

test("a lock wait ends when the holder exits", windowsOnly, async ({ at, defer }) => {
  const fd = opened(defer, at("f"));
  await startRival("lock", at("f"), 1000);
  assert.equal(os().tryLock(fd, range(0, 1)), false);
  assert.equal(os().waitForLock(fd, range(0, 1)), true);
});

test("a lock wait on another thread ends when interrupted", windowsOnly, async ({ at, defer }) => {
  os().tryLock(opened(defer, at("f")), whole(true));
  const worker = new Worker(new URL("support/windows_waiter.ts", import.meta.url), { type: "module" });
  defer(() => worker.terminate());
  const said = [];
  worker.onmessage = ({ data }) => said.push(data);
  worker.postMessage({ fd: opened(defer, at("f")), lock: whole(true) });
  while (said.length === 0) await sleep(10);
  await sleep(200);
  const [thread] = said;
  assert.deepEqual([said.length, os().isThreadAlive(thread), os().enableInterrupts()], [1, true, true]);
  for (; said.length === 1; await sleep(10)) os().interrupt(thread);
  assert.equal(said[1], false);
  assert.equal(os().isThreadAlive(0x7ffffff0), false);
});

for (const mode of ["no-wait", "blocking"]) {
  test(`a pipe in ${mode} mode fills, drains and ends without blocking`, windowsOnly, ({ defer }) => {
    const [readEnd, writeEnd] = os().pipe();
    defer(() => os().close(readEnd));
    if (mode === "blocking") os().setBlocking(writeEnd);
    const buffer = new Uint8Array(1 << 20);
    const bytes = buffer.map((_, index) => index % 251);
    assert.deepEqual([os().statusOf(readEnd).type, os().readNow(readEnd, "pipe", buffer)], ["pipe", NOT_READY]);
    assert.equal(os().writeNow(writeEnd, "pipe", bytes.subarray(0, 1)), mode === "blocking" ? MIGHT_BLOCK : 1);
    let sent = os().unreadBytes(readEnd);
    for (let count; (count = os().writeReady(writeEnd, bytes.subarray(sent))) > 0;) sent += count;
    assert.ok(sent >= 4096 && sent < bytes.length, `sent ${sent}`);
    assert.equal(os().unreadBytes(readEnd), sent);
    os().close(writeEnd);
    let received = 0;
    for (let count; (count = os().readNow(readEnd, "pipe", buffer.subarray(received))) !== 0;) received += count;
    assert.deepEqual(buffer.subarray(0, received), bytes.subarray(0, sent));
  });

  test(`writing to a pipe in ${mode} mode without a reader is EPIPE`, windowsOnly, ({ defer }) => {
    const [readEnd, writeEnd] = os().pipe();
    defer(() => os().close(writeEnd));
    if (mode === "blocking") os().setBlocking(writeEnd);
    os().close(readEnd);
    fails(() => os().writeReady(writeEnd, bytesOf("a")), "EPIPE");
  });
}

test("loopback is found by name, by literal and among the interfaces", windowsOnly, () => {
  const loopback = { bytes: Uint8Array.of(127, 0, 0, 1), scope: 0 };
  assert.deepEqual(os().lookup("localhost", 4)[0], loopback);
  assert.deepEqual(os().lookup("::1", 6), [{ bytes: Uint8Array.of(...Array(15).fill(0), 1), scope: 0 }]);
  assert.match(os().reverse(loopback), /[a-z]/i);
  fails(() => os().lookup("", 0), "EAI_NONAME");
  const found = os().interfaces().find(({ bytes }) => bytes.join(".") === "127.0.0.1");
  assert.ok(found.name !== "" && found.index > 0);
});
