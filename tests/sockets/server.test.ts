// Listening and connecting.
import assert from "node:assert/strict";
import { Directory, File, FileSystemEntity, InternetAddress, RawServerSocket, RawSocket } from "../../mod.ts";
import { needsProc } from "../support/files.ts";
import { skip, test } from "../support/harness.ts";
import { bytesOf, staysPending, textOf } from "../support/observing.ts";
import { flagsOf, needsSockets, reasonOf, socketError } from "../support/peers.ts";
import { run } from "../support/programs.ts";

async function assertServes(server, address) {
  await using client = await RawSocket.connect(address);
  await using accepted = await server.accept();
  await client.sendMessage([], bytesOf("Hi"));
  assert.equal(textOf((await accepted.readMessage()).data), "Hi");
}

test("a server makes its socket file, serves, and removes it", needsSockets, async ({ at }) => {
  const address = new InternetAddress(at("é"), { type: "unix" });
  await using server = await RawServerSocket.bind(address);
  assert.equal(await FileSystemEntity.type(at("é")), "unixDomainSock");
  await assertServes(server, address);
  await assertServes(server, at("é"));
  await server.close();
  assert.equal(await FileSystemEntity.type(at("é")), "notFound");
});

test("an abstract address needs no file", { skip: skip.unlessLinux("others have none") }, async () => {
  const address = `@filewright-${crypto.randomUUID()}`;
  await using server = await RawServerSocket.bind(address);
  await assertServes(server, address);
  assert.equal(await FileSystemEntity.type(address), "notFound");
  await server.close();
  await assert.rejects(RawSocket.connect(address), socketError("ECONNREFUSED"));
});

test("both ends of a connection are close-on-exec", needsProc, async ({ at }) => {
  await using server = await RawServerSocket.bind(at("s"));
  await using client = await RawSocket.connect(at("s"));
  await using accepted = await server.accept();
  for (const { fd } of [client, accepted]) assert.deepEqual(flagsOf(fd), { closesOnExec: true, blocks: true });
});

test("a loop serves many clients and ends when the server is closed", needsSockets, async ({ at }) => {
  await using server = await RawServerSocket.bind(at("s"));
  const serving = (async () => {
    for await (await using socket of server) await socket.sendMessage([], (await socket.readMessage()).data);
  })();
  await Promise.all(Array.from({ length: 50 }, async (_, n) => {
    await using client = await RawSocket.connect(at("s"));
    await client.sendMessage([], Uint8Array.of(n));
    assert.deepEqual((await client.readMessage()).data, Uint8Array.of(n));
  }));
  await Promise.all([server.close(), serving]);
});

test("leaving the loop closes the server, but not its connections", needsSockets, async ({ at }) => {
  const server = await RawServerSocket.bind(at("s"));
  await using client = await RawSocket.connect(at("s"));
  let first;
  for await (first of server) break;
  await using accepted = first;
  await assert.rejects(RawSocket.connect(at("s")), socketError("ENOENT"));
  await accepted.sendMessage([], bytesOf("still here"));
  assert.equal(textOf((await client.readMessage()).data), "still here");
});

test("a signal ends one accept, and closing ends the rest", needsSockets, async ({ at }) => {
  await using server = await RawServerSocket.bind(at("s"));
  const signal = AbortSignal.timeout(30);
  await assert.rejects(server.accept({ signal }), reasonOf({ signal }));
  await assert.rejects(RawSocket.connect(at("s"), { signal }), reasonOf({ signal }));
  await assertServes(server, at("s"));
  const closed = socketError(undefined, /^Socket closed/);
  const accepting = assert.rejects(server.accept(), closed);
  assert.ok(await staysPending(accepting, 30));
  await Promise.all([server.close(), accepting]);
  await assert.rejects(server.accept(), closed);
});

test("an address in use is refused, and whatever is there stays", needsSockets, async ({ at }) => {
  await using server = await RawServerSocket.bind(at("s"));
  const file = await new File(at("file")).writeAsString("precious");
  for (const path of [at("s"), file.path]) {
    await assert.rejects(RawServerSocket.bind(path), socketError("EADDRINUSE", /address is in use/));
  }
  await assertServes(server, at("s"));
  assert.equal(await file.readAsString(), "precious");
});

test("a server removes only its own socket file", needsSockets, async ({ at }) => {
  const file = new File(at("s"));
  const servers = [];
  for (let n = 0; n < 4; n++) {
    if (n > 0) await file.delete();
    servers.push(await RawServerSocket.bind(file.path));
  }
  await servers[0].close();
  await assertServes(servers[3], file.path);
  await file.delete();
  await servers[1].close();
  await file.writeAsString("precious");
  await Promise.all([servers[2].close(), servers[3].close()]);
  assert.equal(await file.readAsString(), "precious");
});

test("bind, connect and close keep call order with other calls on the path", needsSockets, async ({ at }) => {
  const file = new File(at("s"));
  file.writeAsString("in the way", { flush: true });
  file.delete();
  const [server, client] = await Promise.all([RawServerSocket.bind(file.path), RawSocket.connect(file.path)]);
  const closing = Promise.all([client.close(), server.close()]);
  assert.equal(file.existsSync(), false);
  await closing;
});

test("a path that is too long is refused with the limit, which is exact", needsSockets, async ({ at }) => {
  const tooLong = socketError("ENAMETOOLONG", /too long: it has \d+ bytes, and the limit is 10[37]/);
  await assert.rejects(RawSocket.connect(at("x".repeat(110))), tooLong);
  const error = await RawServerSocket.bind(at("é".repeat(55))).catch((error) => error);
  tooLong(error);
  const longest = at("x".repeat(Number(/limit is (\d+)/.exec(error.message)[1]) - bytesOf(at("x")).length + 1));
  await using server = await RawServerSocket.bind(longest);
  await assertServes(server, longest);
  await assert.rejects(RawServerSocket.bind(`${longest}x`), tooLong);
});

test("a relative path works in a deep folder, and is removed after a chdir", needsSockets, async ({ at, defer }) => {
  const deep = await new Directory(at("d".repeat(150))).create();
  assert.deepEqual(await run(defer, "socket_peer", ["relative"], { cwd: deep.path }), ["connected"]);
  assert.deepEqual(deep.listSync(), []);
});

test("a failure to connect or bind has the system's code and the address", needsSockets, async ({ at }) => {
  await assert.rejects(RawSocket.connect(at("none")), { name: "SocketException", code: "ENOENT", address: at("none") });
  await assert.rejects(RawServerSocket.bind(at("no", "s")), socketError("ENOENT", /^Failed to create server socket/));
});

test("what is no socket path is a TypeError", needsSockets, async () => {
  for (const address of ["", 80, undefined, "a\0b", new InternetAddress("127.0.0.1")]) {
    await assert.rejects(RawSocket.connect(address), { name: "TypeError", message: /address/ });
    await assert.rejects(RawServerSocket.bind(address), { name: "TypeError", message: /address/ });
  }
});
