// `File` on /dev/stdin and /dev/stdout, whatever those are.
import assert from "node:assert/strict";
import { assertSameBytes, makeFifos, patterned } from "../support/files.ts";
import { skip, test } from "../support/harness.ts";
import { allBytes, makePair, makePipe } from "../support/peers.ts";
import { start } from "../support/programs.ts";

const posix = { skip: skip.onWindows("it has no /dev/stdin") };
const SUCCESS = { code: 0, signal: null, stderr: "" };

/** Each starts the program, and gives it with the means to write to its standard input and to end that. */
const inputs = {
  async "a real pipe"(defer, way) {
    const { read, write } = makePipe(defer);
    const program = start(defer, "standard_streams", [way], { stdio: [read.fd, "pipe", "pipe"] });
    await read.close();
    return { ...program, tell: (line) => write.writeln(line), end: () => write.close() };
  },
  async "a socket"(defer, way) {
    const [here, there] = makePair(defer);
    const program = start(defer, "standard_streams", [way], { stdio: [there.fd, "pipe", "pipe"] });
    await there.close();
    const tell = (line) => here.sendMessage([], new TextEncoder().encode(`${line}\n`));
    return { ...program, tell, end: () => here.close() };
  },
  "what the runtime gives a child"(defer, way) {
    const program = start(defer, "standard_streams", [way]);
    return { ...program, end: () => program.child.stdin.end() };
  },
};

for (const [kind, begin] of Object.entries(inputs)) {
  test(`lines come as they are written to ${kind}`, posix, async ({ defer }) => {
    const program = await begin(defer, "lines");
    for (const word of ["one", "two"]) {
      await program.tell(word);
      assert.equal(await program.line(), word.toUpperCase());
    }
    await program.end();
    assert.deepEqual(await program.ended, SUCCESS);
  });

  test(`a wait on ${kind} can be aborted, and the process then exits`, posix, async ({ defer }) => {
    const program = await begin(defer, "abort");
    assert.equal(await program.line(), "TimeoutError");
    assert.deepEqual(await program.ended, SUCCESS);
  });
}

for (const way of ["whole", "sync", "streams"]) {
  test(`a program copies between real pipes (${way})`, posix, async ({ defer }) => {
    const [input, output] = [makePipe(defer), makePipe(defer)];
    const program = start(defer, "standard_streams", [way], { stdio: [input.read.fd, output.write.fd, "pipe"] });
    await Promise.all([input.read.close(), output.write.close()]);
    input.write.add(patterned(1 << 20));
    const [bytes] = await Promise.all([allBytes(output.read.readable), input.write.close()]);
    assertSameBytes(bytes, patterned(1 << 20));
    assert.deepEqual(await program.ended, SUCCESS);
  });

  test(`a program copies between the runtime's own channels (${way})`, posix, async ({ defer }) => {
    const program = start(defer, "standard_streams", [way]);
    const lines = Array.from({ length: 1000 }, (_, n) => String(n).padEnd(1000, "."));
    program.child.stdin.end(lines.join("\n"));
    assert.ok((await program.rest()).join() === lines.join());
    assert.deepEqual(await program.ended, SUCCESS);
  });
}

test("input from a FIFO ends though its writer left before the program began", posix, async ({ at, defer }) => {
  const [fifo] = makeFifos(at("fifo"));
  await using reader = await fifo.open();
  await fifo.writeAsString("early\n");
  const program = start(defer, "standard_streams", ["lines"], { stdio: [reader.fd, "pipe", "pipe"] });
  assert.deepEqual(await program.rest(), ["EARLY"]);
  assert.deepEqual(await program.ended, SUCCESS);
});

test("output to a FIFO whose reader has left fails with EPIPE", posix, async ({ at, defer }) => {
  const [fifo] = makeFifos(at("fifo"));
  const reader = await fifo.open();
  await using writer = await fifo.open({ mode: "writeOnly" });
  await reader.close();
  const program = start(defer, "standard_streams", ["report"], { stdio: ["ignore", writer.fd, "pipe"] });
  assert.deepEqual(await program.ended, { ...SUCCESS, stderr: "EPIPE\n" });
});
