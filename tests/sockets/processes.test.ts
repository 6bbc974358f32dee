// Handles that cross between processes.
import assert from "node:assert/strict";
import { File, RawServerSocket, RawSocket, ResourceHandle } from "../../mod.ts";
import { onLinux, skip, test } from "../support/harness.ts";
import { bytesOf, openDescriptors, textOf } from "../support/observing.ts";
import {
  allText,
  handlesIn,
  launch,
  makePair,
  makePipe,
  needsPython,
  needsSockets,
  reasonOf,
  sendHandles,
} from "../support/peers.ts";
import { descriptorLimit, otherRuntime, run, start, thisRuntime } from "../support/programs.ts";

/** Sends an unlinked file and a read end, closes our copies, and gives what comes through the pipe sent back. */
async function converse(socket, path, defer) {
  const file = await new File(path).writeAsString("from the file");
  const { read, write } = makePipe(defer);
  await using unlinked = await file.open();
  await file.delete();
  await sendHandles(socket, [ResourceHandle.fromFile(unlinked), ResourceHandle.fromReadPipe(read)], "Hi");
  await Promise.all([unlinked.close(), read.close()]);
  if (onLinux) assert.deepEqual(openDescriptors().filter((target) => target.startsWith(path)), []);
  const [answer] = handlesIn(await socket.readMessage());
  write.write("from the pipe");
  await write.close();
  return await allText(answer.toReadPipe().readable);
}

for (const runtime of new Set([thisRuntime, otherRuntime])) {
  test(`an unlinked file and pipe ends cross to ${runtime} and back`, needsSockets, async ({ at, defer }) => {
    await using server = await RawServerSocket.bind(at("s"));
    const peer = start(defer, "socket_peer", ["relay", at("s")], { runtime });
    await using socket = await server.accept();
    assert.equal(await converse(socket, at("file"), defer), "Hi, from the file, from the pipe");
    assert.deepEqual(await peer.ended, { code: 0, signal: null, stderr: "" });
  });
}

const PYTHON_RELAY = `
import os, socket, sys
server = socket.socket(socket.AF_UNIX)
server.bind(sys.argv[1])
server.listen()
os.write(1, b"ready")
peer, _ = server.accept()
data, (file, pipe), _, _ = socket.recv_fds(peer, 100, 10)
assert os.get_blocking(file) and os.get_blocking(pipe)
read, write = os.pipe()
socket.send_fds(peer, [b"!"], [read])
os.write(write, b", ".join([data, os.read(file, 100), open(pipe, "rb").read()]))
`;

test("descriptors cross to Python's recv_fds and from its send_fds", needsPython, async ({ at, defer }) => {
  const ready = makePipe(defer);
  const ended = launch(defer, ["python3", "-c", PYTHON_RELAY, at("s")], ["ignore", ready.write.fd, "inherit"]);
  await Promise.all([ready.write.close(), ready.read[Symbol.asyncIterator]().next()]);
  await using socket = await RawSocket.connect(at("s"));
  assert.equal(await converse(socket, at("file"), defer), "Hi, from the file, from the pipe");
  assert.equal(await ended, 0);
});

const linuxPython = { skip: skip.unlessLinux("relies on its sockets") || needsPython.skip };

test("credentials arrive as a control message without handles", linuxPython, async ({ defer }) => {
  const [here, there] = makePair(defer);
  const script = "import socket as s; s.socket(fileno=0).setsockopt(s.SOL_SOCKET, s.SO_PASSCRED, 1)";
  assert.equal(await launch(defer, ["python3", "-c", script], [there.fd, "ignore", "inherit"]), 0);
  await sendHandles(here, [ResourceHandle.fromRawSocket(here)]);
  const { controlMessages: [credentials, rights] } = await there.readMessage();
  rights[Symbol.dispose]();
  assert.deepEqual([credentials.type, credentials.data.length, credentials.extractHandles()], [2, 12, []]);
  assert.equal(rights.extractHandles().length, 1);
  await there.sendMessage([credentials], bytesOf("sent on"));
  assert.equal(textOf((await here.readMessage()).data), "sent on");
});

const PYTHON_BUSY = `
import os, socket, sys
server = socket.socket(socket.AF_UNIX)
server.bind(sys.argv[1])
server.listen(0)
os.write(1, b"ready")
sys.stdin.read()
for _ in range(2): server.accept()[0].send(b"served")
`;

test("a connect waits, abortably, while the server's backlog is full", linuxPython, async ({ at, defer }) => {
  const [go, ready] = [makePipe(defer), makePipe(defer)];
  launch(defer, ["python3", "-c", PYTHON_BUSY, at("s")], [go.read.fd, ready.write.fd, "inherit"]);
  await Promise.all([ready.write.close(), ready.read[Symbol.asyncIterator]().next()]);
  await using _first = await RawSocket.connect(at("s"));
  const connecting = RawSocket.connect(at("s"));
  const signal = AbortSignal.timeout(50);
  await assert.rejects(RawSocket.connect(at("s"), { signal }), reasonOf({ signal }));
  assert.ok(await new File(at("s")).exists(), "the wait holds up no other call on the path");
  await go.write.close();
  await using second = await connecting;
  assert.equal(textOf((await second.readMessage()).data), "served");
});

test("truncated control data is an error, and the handles that did arrive are closed", {
  skip: skip.unlessLinux("others refuse the whole message"),
}, async ({ defer }) => {
  const prefix = descriptorLimit(256);
  const [error, end] = await run(defer, "socket_peer", ["truncated"], { prefix });
  assert.match(error, /^SocketException: readMessage failed: control data was truncated/);
  assert.equal(end, "0 chunks, then the end");
});

test("a received handle that is forgotten is closed when it is collected", needsSockets, async ({ defer }) => {
  const denoFlags = ["--allow-all", "--v8-flags=--expose-gc"];
  assert.deepEqual(await run(defer, "socket_peer", ["forgetful"], { denoFlags }), ["collected"]);
});
