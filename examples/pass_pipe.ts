// Sends a pipe's read end to another process with the message "Hi", and then writes into the pipe. Not on Windows.
import { spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { Directory, File, Pipe, RawServerSocket, RawSocket, ResourceHandle, SocketControlMessage } from "../mod.ts";

async function receive(address: string): Promise<void> {
  await using socket = await RawSocket.connect(address);
  const { data, controlMessages } = (await socket.readMessage())!;
  console.log(`The message: ${new TextDecoder().decode(data)}`);
  await using pipe = controlMessages[0].extractHandles()[0].toReadPipe();
  console.log(`From the pipe: ${await new Response(pipe.readable).text()}`);
}

async function send(server: RawServerSocket): Promise<void> {
  await using socket = await server.accept();
  await using pipe = await Pipe.create();
  const handles = SocketControlMessage.fromHandles([ResourceHandle.fromReadPipe(pipe.read)]);
  await socket.sendMessage([handles], new TextEncoder().encode("Hi"));
  pipe.write.write("Hello over a pipe!");
}

/** Runs this program again as the receiver, until it ends. */
async function runReceiver(address: string): Promise<void> {
  const self = new File(new URL(import.meta.url)).path;
  const command = "Deno" in globalThis ? ["run", "--allow-all", self, address] : [self, address];
  [process.exitCode] = await once(spawn(process.execPath, command, { stdio: "inherit" }), "exit");
}

if (process.argv.length > 2) await receive(process.argv[2]);
else {
  const directory = await Directory.systemTemp.createTemp("pass-pipe-");
  try {
    const address = `${directory.path}/socket`;
    await using server = await RawServerSocket.bind(address);
    await Promise.all([send(server), runReceiver(address)]);
  } finally {
    await directory.delete({ recursive: true });
  }
}
