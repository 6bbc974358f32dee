// Uses the standard streams as files. The argument names the way.
import process from "node:process";
import { File } from "../../mod.ts";

const [input, output] = [new File("/dev/stdin"), new File("/dev/stdout")];

const ways = {
  whole: async () => await output.writeAsBytes(await input.readAsBytes()),
  sync: () => output.writeAsBytesSync(input.readAsBytesSync()),
  streams: () => input.openRead().pipeTo(output.openWrite().writable),
  async lines() {
    for await (const line of input.lines()) console.log(line.toUpperCase());
  },
  async abort() {
    await input.readAsBytes({ signal: AbortSignal.timeout(100) }).catch(({ name }) => console.log(name));
  },
  async report() {
    await output.writeAsString("anyone?").catch(({ code }) => console.error(code));
  },
};

await ways[process.argv[2]]();
