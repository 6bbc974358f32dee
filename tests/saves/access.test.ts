import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chmodSync, chownSync, statSync } from "node:fs";
import process from "node:process";
import $ from "dax";
import { os } from "../../ffi/mod.ts";
import { File } from "../../mod.ts";
import { skip, test, testTwins } from "../support/harness.ts";
import { namesIn, without } from "../support/locking.ts";
import { run } from "../support/programs.ts";

const modes = { skip: skip.onWindows("it has no modes") };
const users = {
  skip: skip.unlessLinux("the child changes user through glibc") ||
    process.getuid() !== 0 && "only root can change user",
};
const lists = { skip: users.skip || without("python3") };

/** The child's user and group. It is also in the group `USER + 1`. */
const USER = 4200;
const STRANGER = 4300;

function accessOf(path) {
  const { mode, uid, gid } = statSync(path);
  return [mode & 0o7777, uid, gid];
}

function fileWith(path, mode, uid = process.getuid(), gid = process.getgid()) {
  const file = new File(path).writeAsStringSync("old");
  chownSync(path, uid, gid);
  using handle = file.openSync();
  os().setPermissions(handle.fd, mode);
  return file;
}

async function asUser(defer, dir, path, method = "save") {
  chmodSync(dir, 0o777);
  return (await run(defer, "save_cases", ["asUser", path, USER, method, '{"atomic":true}']))[0];
}

const TAGS = { owner: 1, user: 2, group: 4, mask: 16, other: 32 };

/** A list in the kernel's form, from entries such as `["user", 6, 1000]`. */
function listOf(...entries) {
  const list = Buffer.alloc(4 + entries.length * 8);
  list.writeUInt32LE(2);
  entries.forEach(([tag, rights, id = 0xffffffff], index) => {
    list.writeUInt32LE(id, list.writeUInt16LE(rights, list.writeUInt16LE(TAGS[tag], 4 + index * 8)));
  });
  return list.toString("hex");
}

const SET = "import os, sys; os.setxattr(sys.argv[1], 'system.posix_acl_' + sys.argv[2], bytes.fromhex(sys.argv[3]))";
const GET = "import os, sys; p = sys.argv[1]; print(*(os.getxattr(p, n).hex() for n in os.listxattr(p) if 'acl' in n))";
const setList = (path, kind, list) => $`python3 -c ${SET} ${path} ${kind} ${list}`;
const getList = (path) => $`python3 -c ${GET} ${path}`.text();

testTwins("a save keeps the mode, and permissions applies only to a new file", modes, async ({ at, call }) => {
  for (const mode of [0o600, 0o666, 0o751, 0o6755]) {
    const file = fileWith(at("f"), mode);
    await call(file, "writeAsString", "new", { atomic: true, permissions: 0o640 });
    await call(file, "updateAsString", () => "newer", { permissions: 0o640 });
    assert.equal(accessOf(file.path)[0], mode);
  }
  await call(new File(at("saved")), "writeAsString", "new", { atomic: true, permissions: 0o400 });
  await call(new File(at("updated")), "updateAsString", () => "new", { permissions: 0o400 });
  assert.deepEqual([accessOf(at("saved"))[0], accessOf(at("updated"))[0]], [0o400, 0o400]);
});

test("a draft has the file's access, less the set-id bits, before it has content", modes, ({ at, defer }) => {
  const file = fileWith(at("f"), 0o4750);
  const { open, write } = os();
  const seen = [];
  const restore = () => Object.assign(os(), { open, write });
  defer(restore);
  const note = (fd) => (seen.push(os().statusOf(fd).mode & 0o7777), fd);
  os().open = (...values) => note(open(...values));
  os().write = (fd, ...rest) => write(note(fd), ...rest);
  file.writeAsStringSync("secret", { atomic: true });
  restore();
  assert.deepEqual([...new Set(seen)], [0o600, 0o750]);
});

test("root keeps another user's ownership", users, async ({ at }) => {
  await fileWith(at("f"), 0o6750, USER, STRANGER).writeAsString("new", { atomic: true });
  assert.deepEqual(accessOf(at("f")), [0o6750, USER, STRANGER]);
});

for (
  const [title, before, after] of [
    ["keeps a group that it belongs to", [0o660, STRANGER, USER + 1], [0o660, USER, USER + 1]],
    ["passes no group's rights to its own group", [0o664, USER, STRANGER], [0o644, USER, USER]],
    ["lets in no group that was shut out", [0o604, USER, STRANGER], [0o600, USER, USER]],
    ["drops the set-id bits of others", [0o6777, STRANGER, STRANGER], [0o777, USER, USER]],
  ]
) {
  test(`a plain user ${title}`, users, async ({ dir, at, defer }) => {
    const file = fileWith(at("f"), ...before);
    assert.equal(await asUser(defer, dir, file.path), "ok");
    assert.deepEqual([await file.readAsString(), accessOf(file.path)], ["new", after]);
  });
}

for (const method of ["save", "update"]) {
  test(`a plain user cannot ${method} a read-only file`, users, async ({ dir, at, defer }) => {
    const file = fileWith(at("f"), 0o444, USER, USER);
    assert.equal(await asUser(defer, dir, file.path, method), "PathAccessException EACCES");
    assert.deepEqual([await file.readAsString(), namesIn(dir)], ["old", ["f"]]);
  });
}

test("what another user's killed update left locks nobody out", users, async ({ dir, at, defer }) => {
  const file = fileWith(at("f"), 0o666);
  fileWith(at(".f.filewright-lock"), 0o644);
  fileWith(at(".f.filewright-tmp0"), 0o666);
  assert.equal(await asUser(defer, dir, file.path, "update"), "ok");
  assert.deepEqual([await file.readAsString(), namesIn(dir)], ["new", ["f"]]);
});

const shared = listOf(["owner", 6], ["user", 6, USER], ["user", 6, USER + 9], ["group", 4], ["mask", 6], ["other", 0]);

test("a save keeps the access control list, and inherits none", lists, async ({ dir, at }) => {
  const [listed, plain] = [fileWith(at("listed"), 0o600), fileWith(at("plain"), 0o640)];
  await setList(listed.path, "access", shared);
  await setList(dir, "default", listOf(["owner", 7], ["user", 7, STRANGER], ["group", 7], ["mask", 7], ["other", 7]));
  for (const file of [listed, plain]) await file.writeAsString("new", { atomic: true });
  assert.deepEqual([await getList(listed.path), await getList(plain.path)], [shared, ""]);
});

test("a user who may write only through the list keeps it for the others", lists, async ({ dir, at, defer }) => {
  await setList(fileWith(at("f"), 0o600, STRANGER, STRANGER).path, "access", shared);
  assert.equal(await asUser(defer, dir, at("f")), "ok");
  assert.equal(
    await getList(at("f")),
    listOf(["owner", 6], ["user", 6, USER], ["user", 6, USER + 9], ["group", 0], ["mask", 6], ["other", 0]),
  );
});

test("a user whom the list shuts out stays out when the group changes", lists, async ({ dir, at, defer }) => {
  const list = listOf(["owner", 6], ["user", 0, USER + 9], ["group", 4], ["mask", 4], ["other", 4]);
  await setList(fileWith(at("f"), 0o644, USER, STRANGER).path, "access", list);
  assert.equal(await asUser(defer, dir, at("f")), "ok");
  assert.equal(await getList(at("f")), list);
});
