// Changes directory while calls on a relative path are queued, and prints the two files that the path has named.
import process from "node:process";
import { Directory, File } from "../../mod.ts";

const file = new File("f");
const first = file.absolute;
new Directory("other").createSync();
file.writeAsString("one");
first.writeAsString(" two", { mode: "append", flush: true });
file.writeAsString(" three", { mode: "append" });
process.chdir("other");
file.writeAsString("elsewhere");
console.log(await first.readAsString());
console.log(file.readAsStringSync());
