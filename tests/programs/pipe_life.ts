// What pipes do to the life of a process. The argument names the case.
import process from "node:process";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { Pipe } from "../../mod.ts";
import { sleep, textOf } from "../support/observing.ts";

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
