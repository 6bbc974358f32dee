// Waits for a lock with `lock` or `flock`, and holds it until it is told anything.
import process from "node:process";
import { File } from "../../mod.ts";

const [path, method] = process.argv.slice(2);
const handle = await new File(path).open({ mode: "readWrite" });
const granted = handle[method]("blockingExclusive");
console.log("asking");
await granted;
console.log("held");
for await (const _ of process.stdin) break;
await handle.close();
// Deno would go on waiting for input.
process.exit(0);
