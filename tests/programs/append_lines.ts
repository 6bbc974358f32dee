// Appends numbered lines to a log in one of several ways, once its standard input has ended.
import { once } from "node:events";
import process from "node:process";
import { File } from "../../mod.ts";

const [path, writer, count, width, way] = process.argv.slice(2);
const log = new File(path);
const lines = Array.from({ length: +count }, (_, number) => `${`${writer} ${number} `.padEnd(+width, writer)}\n`);

const ways = {
  burst: () => lines.forEach((line) => log.writeAsString(line, { mode: "append" })),
  sync: () => lines.forEach((line) => log.writeAsStringSync(line, { mode: "append" })),
  async handle() {
    await using handle = await log.open({ mode: "writeOnlyAppend" });
    for (const line of lines) handle.writeString(line);
  },
  async flush() {
    await Promise.race(lines.map((line) => log.writeAsString(line, { mode: "append", flush: true })));
    console.log("settled");
  },
};

// Starts a port, so that all writers are equally quick off the mark.
await log.parent.resolveSymbolicLinks();
console.log("ready");
await once(process.stdin.resume(), "end");
await ways[way]();
