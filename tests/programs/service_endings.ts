// Leaves work behind in the working directory, and ends in the way that the first argument names.
import process from "node:process";
import { runtime } from "../../ffi/runtime/mod.ts";
import { File } from "../../mod.ts";
import { MiB } from "../support/files.ts";

const [ending, warmth] = process.argv.slice(2);
if (warmth === "warm") await new File("log").create();

for (let line = 0; line < 100; line++) new File("log").writeAsString(`${line}\n`, { mode: "append", flush: line < 9 });
new File("draft").writeAsBytes(new Uint8Array(5 * MiB));
new File("draft").rename("large");
new File("large").copy("copy");
const handle = new File("handle").openSync({ mode: "write" });
for (const text of ["one ", "two"]) handle.writeString(text);
handle.close();

const endings = {
  byItself() {},
  processExit: () => process.exit(3),
  ownExit: () => (runtime().name === "Deno" ? globalThis.Deno : process).exit(3),
  uncaught() {
    throw new Error("on purpose");
  },
  unhandled: () => void Promise.reject(new Error("on purpose")),
};
endings[ending]();
