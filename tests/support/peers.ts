// What the tests of pipes and sockets share.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { File, FileSystemException, Pipe, RawSocket, SocketControlMessage, SocketException } from "../../mod.ts";
import { skip } from "./harness.ts";
import { bytesOf } from "./observing.ts";

export const needsFifos = { skip: skip.onWindows("it has no FIFOs") };
export const needsSockets = { skip: skip.onWindows("it cannot pass descriptors") };
export const needsProc = { skip: skip.unlessLinux("looks into /proc") };
export const needsPython = {
  skip: skip.onWindows("it has no python3") ||
    (spawnSync("python3", ["-c", "from socket import send_fds"]).status !== 0 && "needs Python 3.9 or later"),
};

/** More than any pipe or socket holds. */
export const PLENTY = 3 << 20;

/** Bytes in which a lost, doubled or misplaced chunk shows. */
export function pattern(length) {
  const bytes = new Uint8Array(length);
  for (let index = 0; index < length; index++) bytes[index] = index % 251;
  return bytes;
}

/** Compares without a listing of megabytes on failure. */
export function assertSameBytes(actual, expected) {
  assert.equal(actual.length, expected.length);
  assert.equal(expected.findIndex((byte, index) => byte !== actual[index]), -1);
}

export const allBytes = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer());
export const allText = (stream) => new Response(stream).text();

function failure(type, code, message) {
  return (error) => {
    assert.equal(error.constructor, type, String(error));
    assert.equal(error.code, code, String(error));
    assert.match(error.message, message);
    return true;
  };
}

/** For `assert.rejects` and `assert.throws`. */
export const fileError = (code, message = /./, type = FileSystemException) => failure(type, code, message);
export const socketError = (code, message = /./) => failure(SocketException, code, message);
export const reasonOf = ({ signal }) => (error) => error === signal.reason;

export function makeFifos(...paths) {
  assert.equal(spawnSync("mkfifo", paths).status, 0);
  return paths.map((path) => new File(path));
}

export function makePipe(defer) {
  const pipe = Pipe.createSync();
  defer(() => Promise.allSettled([pipe.read.close(), pipe.write.close()]));
  return pipe;
}

export function makePair(defer) {
  const pair = RawSocket.pair();
  defer(() => Promise.all(pair.map((socket) => socket.close())));
  return pair;
}

export function sendHandles(socket, handles, text = "!") {
  return socket.sendMessage([SocketControlMessage.fromHandles(handles)], bytesOf(text));
}

export const handlesIn = ({ controlMessages }) => controlMessages.flatMap((message) => message.extractHandles());

/** Starts another program, which `defer` kills if it outlives the test, and gives its exit code. */
export function launch(defer, [program, ...values], stdio) {
  const child = spawn(program, values, { stdio });
  const ended = new Promise((resolve, reject) => child.on("error", reject).on("exit", resolve));
  defer(() => (child.kill("SIGKILL"), ended));
  return ended;
}

/** The kernel's view of a descriptor. Linux only. */
export function flagsOf(fd) {
  const flags = parseInt(/flags:\s*(\d+)/.exec(readFileSync(`/proc/self/fdinfo/${fd}`, "utf8"))[1], 8);
  return { closesOnExec: (flags & 0o2000000) !== 0, blocks: (flags & 0o4000) === 0 };
}
