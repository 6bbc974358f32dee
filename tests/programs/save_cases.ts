// Saves that are traced, limited or made as another user.
import { Buffer } from "node:buffer";
import { writeSync } from "node:fs";
import process from "node:process";
import { runtime } from "../../ffi/runtime/mod.ts";
import { File, IOService } from "../../mod.ts";

const [name, path, ...values] = process.argv.slice(2);
const file = new File(path);
const say = (line) => writeSync(1, `${line}\n`);
const outcomeOf = (promise) => promise.then(() => "ok", ({ name, code }) => `${name} ${code}`);
const fifty = (write) => Promise.all(Array.from({ length: 50 }, (_, index) => outcomeOf(write(index))));

const cases = {
  async save(options) {
    say(await outcomeOf(file.writeAsString("new", JSON.parse(options))));
  },

  async update(options) {
    say(await outcomeOf(file.updateAsString(() => "new", JSON.parse(options))));
  },

  /** Says how fifty un-awaited writes ended. */
  async mergedOnly(options, size = "1") {
    // strace counts calls for each thread.
    IOService.configure({ maxPorts: 1 });
    const outcomes = await fifty((index) => file.writeAsString(`${index}\n`.repeat(Number(size)), JSON.parse(options)));
    say(JSON.stringify(outcomes));
  },

  /** Also says what the file then holds, and how one more save ends. */
  async merged(...values) {
    await cases.mergedOnly(...values);
    say(Buffer.from(await file.readAsBytes()).toString("hex"));
    say(await outcomeOf(file.writeAsString("later", { atomic: true })));
  },

  /** Becomes the user once everything is loaded, so that the user need not be able to read the library. */
  async asUser(id, ...rest) {
    const { setgroups, setgid, setuid } = runtime().bind("libc.so.6", {
      setgroups: { parameters: ["u64", "buffer"], result: "i32" },
      setgid: { parameters: ["u32"], result: "i32" },
      setuid: { parameters: ["u32"], result: "i32" },
    });
    const groups = new Uint8Array(Uint32Array.of(Number(id) + 1).buffer);
    if (setgroups(1n, groups) || setgid(Number(id)) || setuid(Number(id))) throw new Error("cannot change user");
    await cases[rest[0]](...rest.slice(1));
  },
};

await cases[name](...values);
