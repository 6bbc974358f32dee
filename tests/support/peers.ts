// What the tests of pipes and sockets share.
import { spawn, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { FileSystemException, Pipe, RawSocket, SocketControlMessage, SocketException } from "../../mod.ts";
import { failure } from "./files.ts";
import { skip } from "./harness.ts";
import { bytesOf } from "./observing.ts";

export const needsSockets = { skip: skip.onWindows("it cannot pass descriptors") };
export const needsPython = {
  skip: skip.onWindows("it has no python3") ||
    (spawnSync("python3", ["-c", "from socket import send_fds"]).status !== 0 && "needs Python 3.9 or later"),
};

/** More than any pipe or socket holds. */
export const PLENTY = 3 << 20;

export const allBytes = async (stream) => new Uint8Array(await new Response(stream).arrayBuffer());
export const allText = (stream) => new Response(stream).text();

/** For `assert.rejects` and `assert.throws`. */
export const fileError = (code, message = /./, type = FileSystemException) => failure(type, code, message);
export const socketError = (code, message = /./) => failure(SocketException, code, message);
export const reasonOf = ({ signal }) => (error) => error === signal.reason;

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
