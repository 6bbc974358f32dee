// Makes a program's first calls on the file at the first argument, and prints how each went. A second argument is the
// processor to pretend to have.
import process from "node:process";
import { detectedRuntime } from "../../ffi/runtime/mod.ts";
import { File } from "../../mod.ts";

const [path, architecture] = process.argv.slice(2);
if (architecture !== undefined) detectedRuntime.architecture = architecture;

const file = new File(path);
const calls = [
  () => file.writeAsBytes(new Uint8Array(2 << 20), { flush: true }),
  () => file.readAsBytes(),
  () => file.exists(),
  () => file.existsSync(),
  () => new File("relative").stat(),
];
for (const call of calls) console.log(await Promise.resolve().then(call).then(() => "worked", String));
