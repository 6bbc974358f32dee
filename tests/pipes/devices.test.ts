// `File` on devices.
import assert from "node:assert/strict";
import { File } from "../../mod.ts";
import { assertSameBytes } from "../support/files.ts";
import { skip, test, testTwins } from "../support/harness.ts";
import { staysPending, textOf } from "../support/observing.ts";
import { allBytes, fileError, launch, makePipe, needsPython, PLENTY, reasonOf } from "../support/peers.ts";

const posix = { skip: skip.onWindows("it has no /dev") };
const linux = { skip: skip.unlessLinux("needs /dev/full") };

testTwins("/dev/null is empty and takes anything", posix, async ({ call }) => {
  const device = new File("/dev/null");
  assert.equal((await call(device, "readAsBytes")).length, 0);
  await call(device, "writeAsBytes", new Uint8Array(PLENTY), { flush: true });
  await using handle = await call(device, "open", { mode: "append" });
  await call(handle, "writeString", "gone");
  assert.equal(await call(handle, "readByte"), -1);
});

testTwins("copying /dev/null empties the target", posix, async ({ at, call }) => {
  const target = await new File(at("target")).writeAsString("old");
  await call(new File("/dev/null"), "copy", target.path);
  assert.equal(await target.length(), 0);
});

testTwins("writing to /dev/full fails with ENOSPC", linux, async ({ at, call }) => {
  const device = new File("/dev/full");
  await assert.rejects(call(device, "writeAsString", "x"), fileError("ENOSPC", /^Cannot write file/));
  await using handle = await call(device, "open", { mode: "writeOnly" });
  await assert.rejects(call(handle, "writeByte", 1), fileError("ENOSPC"));
  const source = await new File(at("source")).writeAsString("x");
  await assert.rejects(call(source, "copy", device.path), fileError("ENOSPC"));
});

test("a sink on /dev/full fails with ENOSPC", linux, async () => {
  const sink = new File("/dev/full").openWrite();
  sink.write("x");
  await assert.rejects(sink.close(), fileError("ENOSPC"));
});

test("an endless device can be read in part, or until an abort", posix, async () => {
  const device = new File("/dev/zero");
  assertSameBytes(await allBytes(device.openRead(0, 200_000)), new Uint8Array(200_000));
  const signal = AbortSignal.timeout(10);
  await assert.rejects(device.readAsBytes({ signal }), reasonOf({ signal }));
});

/** Holds a pseudo-terminal open: prints its path, then relays between its other side and the standard streams. */
const TERMINAL = `
import os, select, termios
master, slave = os.openpty()
modes = termios.tcgetattr(slave)
modes[3] &= ~termios.ECHO
termios.tcsetattr(slave, termios.TCSANOW, modes)
os.write(1, os.ttyname(slave).encode())
while True:
    for source in select.select([0, master], [], [])[0]:
        data = os.read(source, 4096)
        if not data: raise SystemExit
        os.write(master if source == 0 else 1, data)
`;

async function openTerminal(defer) {
  const [keyboard, screen] = [makePipe(defer), makePipe(defer)];
  launch(defer, ["python3", "-c", TERMINAL], [keyboard.read.fd, screen.write.fd, "inherit"]);
  await screen.write.close();
  const chunks = screen.read[Symbol.asyncIterator]();
  const shown = async () => textOf((await chunks.next()).value);
  return { terminal: new File(await shown()), keyboard: keyboard.write, shown };
}

test("a terminal gives lines as they are typed, and goes on after Ctrl-D", needsPython, async ({ defer }) => {
  const { terminal, keyboard } = await openTerminal(defer);
  await using handle = await terminal.open();
  for (const [typed, expected] of [["one\n", "one\n"], ["\x04", ""], ["two\n", "two\n"]]) {
    const reading = handle.read(100);
    assert.ok(await staysPending(reading, 30));
    keyboard.write(typed);
    assert.equal(textOf(await reading), expected);
  }
});

test("a wait on a terminal can be aborted, and takes no later input", needsPython, async ({ defer }) => {
  const { terminal, keyboard } = await openTerminal(defer);
  const signal = AbortSignal.timeout(50);
  await assert.rejects(terminal.readAsString({ signal }), reasonOf({ signal }));
  keyboard.write("kept\n\x04");
  assert.equal(await terminal.readAsString(), "kept\n");
});

test("a write waits for a terminal that is slow to show it", needsPython, async ({ defer }) => {
  const { terminal, shown } = await openTerminal(defer);
  const text = "0123456789".repeat(50_000);
  const writing = terminal.writeAsString(text);
  assert.ok(await staysPending(writing));
  let seen = "";
  while (seen.length < text.length) seen += await shown();
  await writing;
  assert.ok(seen === text);
});
