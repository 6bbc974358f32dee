// Cases that need a process of their own, because they count its threads, end it, or block it.
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { File, IOService } from "../../mod.ts";
import { kernelWaiterOn } from "../support/locking.ts";
import { sleep } from "../support/observing.ts";

const [name, path] = process.argv.slice(2);
const open = (at = path) => new File(at).openSync({ mode: "readWrite" });

/** The threads that are inside `fcntl` or `flock`, which the kernel shows by the name of its function. */
function threadsWaitingForLocks() {
  return readdirSync("/proc/self/task").filter((thread) => {
    try {
      return /setlk|lock_inode_wait|lock_file_wait/.test(readFileSync(`/proc/self/task/${thread}/wchan`, "utf8"));
    } catch {
      // It has ended.
      return false;
    }
  }).length;
}

const cases = {
  async tryOnce() {
    using handle = open();
    console.log(await handle.tryLock());
  },

  async abort() {
    const controller = new AbortController();
    const waiting = open().lock("blockingExclusive", 0, -1, { signal: controller.signal });
    await kernelWaiterOn(path);
    controller.abort("enough");
    await waiting.catch(console.log);
  },

  async close() {
    const handle = open();
    const waiting = handle.lock("blockingExclusive").catch(({ code }) => console.log(code ?? "closed"));
    await kernelWaiterOn(path);
    await handle.close();
    await waiting;
  },

  async exit() {
    open().lock("blockingExclusive");
    await kernelWaiterOn(path);
    console.log("leaving");
    process.exit(0);
  },

  async thousand() {
    IOService.configure({ maxPorts: 2 });
    const holder = open().lockSync();
    const handles = Array.from({ length: 1000 }, () => open());
    // A byte each, so that no waiter can stand in for another.
    const waits = handles.map((handle, byte) => handle.lock("blockingExclusive", byte, byte + 1));
    await kernelWaiterOn(path);
    let most = 0;
    for (let round = 0; round < 20; round++) {
      await new File(`${path}.other`).writeAsString("other I/O runs");
      await sleep(20);
      most = Math.max(most, threadsWaitingForLocks());
    }
    const { ports } = IOService.stats();
    holder.closeSync();
    const granted = (await Promise.all(waits)).length;
    await Promise.all(handles.map((handle) => handle.close()));
    console.log(JSON.stringify({ most, ports, granted }));
  },

  lockSync() {
    console.log("asking");
    open().lockSync("blockingExclusive").closeSync();
    console.log("held");
  },

  async takeOver() {
    const file = new File(path);
    const update = file.updateAsString((text) => `${text}, then ours`);
    await kernelWaiterOn(path.replace(/[^/\\]+$/, ".$&.filewright-lock"));
    console.log("blocking");
    console.log(file.readAsStringSync());
    await update;
  },
};

await cases[name]();
