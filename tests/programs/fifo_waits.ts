// Waits on FIFOs that have no peer, half as a reader and half as a writer; uses a plain file; aborts the waits.
import process from "node:process";
import { File } from "../../mod.ts";

const [plain, ...fifos] = process.argv.slice(2).map((path) => new File(path));
const controller = new AbortController();
const { signal } = controller;
const outcomes = [];
const waits = fifos
  .map((fifo, n) => n % 2 === 0 ? fifo.readAsBytes({ signal }) : fifo.writeAsString("x", { signal }))
  .map((wait) => wait.catch((error) => error).then((outcome) => outcomes.push(outcome)));

// Each comes after its FIFO's first attempt to open.
await Promise.all(fifos.map((fifo) => fifo.stat()));
await plain.writeAsString("plain text");
console.log(await plain.readAsString());
console.log(`${outcomes.length} settled`);
controller.abort();
await Promise.all(waits);
console.log(`${outcomes.filter((outcome) => outcome === signal.reason).length} aborted`);
