// What pipes do to the life of a process. The argument names the case.
import assert from "node:assert/strict";
import { closeSync, openSync } from "node:fs";
import process from "node:process";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { Pipe } from "../../mod.ts";
import { openDescriptors, sleep, textOf } from "../support/observing.ts";
import { untilServing } from "../support/ports.ts";

const { read, write } = Pipe.createSync();
const chunks = read[Symbol.asyncIterator]();

const cases = {
  async broken() {
    await read.close();
    write.write("anyone?");
    await write.close().catch(({ code }) => console.log(code));
  },
  async idle() {
    setTimeout(() => write.write("late"), 100);
    console.log(textOf((await chunks.next()).value));
  },
  async exit() {
    chunks.next();
    await using full = Pipe.createSync();
    full.write.add(new Uint8Array(1 << 20));
    await sleep(300);
    console.log("leaving");
    process.exit(0);
  },
  async noDescriptors() {
    const hoard = [];
    assert.throws(() => {
      for (;;) hoard.push(openSync("/dev/null"));
    }, { code: "EMFILE" });
    // First none for a poller, then too few to start the waiter.
    for (const spare of [0, 3]) {
      hoard.splice(0, spare).forEach((fd) => closeSync(fd));
      setTimeout(() => write.write("late"), 100);
      assert.equal(textOf((await chunks.next()).value), "late");
    }
    hoard.forEach((fd) => closeSync(fd));
    console.log("served");
  },
  async poller() {
    const pollers = () => openDescriptors().filter((target) => target.includes("eventpoll")).length;
    const reading = chunks.next();
    await untilServing(1, "waiter");
    const during = pollers();
    write.write("late");
    await reading;
    console.log(during - pollers());
  },
  async worker() {
    const worker = new Worker(new URL(import.meta.url));
    await new Promise((resolve) => worker.once("message", resolve));
    await worker.terminate();
    console.log("terminated");
  },
  async inWorker() {
    chunks.next();
    await sleep(500);
    parentPort.postMessage("waiting");
  },
};

await cases[isMainThread ? process.argv[2] : "inWorker"]();
