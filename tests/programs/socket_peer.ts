// The other process in the tests of sockets. Arguments: the role, and the path of a server.
import process from "node:process";
import { Directory, Pipe, RawServerSocket, RawSocket, ResourceHandle } from "../../mod.ts";
import { os } from "../../ffi/mod.ts";
import { eventually, textOf } from "../support/observing.ts";
import { allText, handlesIn, sendHandles } from "../support/peers.ts";

const [role, path] = process.argv.slice(2);

/** Leaves a pipe's only write ends in a message that is ready to be read. */
async function pipeInFlight(copies) {
  const [[here, there], { read, write }] = [RawSocket.pair(), Pipe.createSync()];
  await sendHandles(here, Array(copies).fill(ResourceHandle.fromWritePipe(write)));
  await Promise.all([write.close(), here.close()]);
  return { socket: there, read };
}

const roles = {
  /** Takes a file and a read end, and answers through a pipe of its own. */
  async relay() {
    await using socket = await RawSocket.connect(path);
    const message = await socket.readMessage();
    const handles = handlesIn(message);
    await using file = handles[0].toFile(), answer = Pipe.createSync();
    await sendHandles(socket, [ResourceHandle.fromReadPipe(answer.read)]);
    const heard = [textOf(message.data), textOf(await file.read(100)), await allText(handles[1].toReadPipe().readable)];
    answer.write.writeAll(heard, ", ");
  },
  async relative() {
    await using _server = await RawServerSocket.bind("s");
    await using _client = await RawSocket.connect("s");
    Directory.current = "..";
    console.log("connected");
  },
  /** Receives five handles with room for two. */
  async truncated() {
    const { socket, read } = await pipeInFlight(5);
    const fillers = [];
    try {
      for (;;) fillers.push(os().duplicate(1));
    } catch (error) {
      if (error.code !== "EMFILE") throw error;
    }
    for (const fd of fillers.splice(0, 2)) os().close(fd);
    const outcome = await socket.readMessage().catch(String);
    for (const fd of fillers) os().close(fd);
    console.log(outcome);
    console.log(`${(await Array.fromAsync(read)).length} chunks, then the end`);
  },
  async forgetful() {
    const { socket, read } = await pipeInFlight(1);
    await socket.readMessage().then(() => socket.close());
    let hasEnded = false;
    Array.fromAsync(read).then(() => hasEnded = true);
    await eventually(() => (globalThis.Bun ? Bun.gc(true) : gc(), hasEnded), "the handle's collection");
    console.log("collected");
  },
};

await roles[role]();
