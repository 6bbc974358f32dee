// Uses the library inside a worker of the kind that the first argument names, ends that worker as the second says,
// and waits for the worker's ports to end too.
import { once } from "node:events";
import process from "node:process";
import threads from "node:worker_threads";
import { untilEnded } from "../support/ports.ts";

const [kind, ending] = process.argv.slice(2);
const script = new URL("service_worker_body.ts", import.meta.url);
const worker = kind === "web" ? new Worker(script, { type: "module" }) : new threads.Worker(script);
const ask = async (message) => {
  worker.postMessage(message);
  return kind === "web"
    ? await new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data))
    : (await once(worker, "message"))[0];
};

const { text, ports } = await ask(ending);
console.log(text);
if (ending !== "byItself") worker.terminate();
await untilEnded(ports);
console.log("no port is left");
