// The worker of service_in_worker.ts. Its one message says how it is going to end.
import { parentPort } from "node:worker_threads";
import { File } from "../../mod.ts";
import { MiB } from "../support/files.ts";
import { stall, untilServing } from "../support/ports.ts";

async function work(ending) {
  const file = new File("f");
  file.writeAsBytes(new Uint8Array(2 * MiB));
  file.writeAsString("written in a worker", { mode: "append" });
  const text = (await file.readAsString()).slice(2 * MiB);
  const held = stall("stalled");
  const ports = await untilServing(1);
  if (ending !== "terminatedBusy") await held.release();
  if (ending === "byItself") file.writeAsString("not awaited");
  return { text, ports };
}

if (parentPort) parentPort.once("message", async (ending) => parentPort.postMessage(await work(ending)));
else globalThis.onmessage = async ({ data }) => postMessage(await work(data));
