// Two workers each try one lock, or each add to one counter.
import process from "node:process";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { File } from "../../mod.ts";

if (isMainThread) {
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: process.argv.slice(2) }));
  const results = await Promise.all(
    workers.map((worker) => new Promise((resolve, reject) => worker.once("message", resolve).once("error", reject))),
  );
  console.log(results.sort().join());
  for (const worker of workers) worker.postMessage("done");
} else {
  const [job, path] = workerData;
  const file = new File(path);
  if (job === "lock") {
    using handle = await file.open({ mode: "readWrite" });
    parentPort.postMessage(await handle.tryLock());
    await new Promise((resolve) => parentPort.once("message", resolve));
  } else {
    for (let round = 0; round < 20; round++) await file.updateAsString((count) => String(Number(count) + 1));
    parentPort.postMessage("counted");
  }
  parentPort.close();
}
