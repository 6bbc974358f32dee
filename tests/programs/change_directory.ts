// Moves into "sub" with calls outstanding, and prints what it saw as JSON.
import { basename } from "node:path";
import process from "node:process";
import { Directory } from "../../mod.ts";

const namesOf = (entities) => entities.map(({ path }) => basename(path)).filter((name) => name !== "early");

process.cwd();
const creation = new Directory("early").create();
const listing = new Directory(".").list();
Directory.current = new Directory("sub");
await creation;

let refusal;
try {
  Directory.current = "missing";
} catch (error) {
  refusal = String(error).split(",")[0];
}

console.log(JSON.stringify({
  agreesWithRuntime: Directory.current.path === process.cwd(),
  listedBefore: namesOf(await Array.fromAsync(listing)),
  listedAfter: namesOf(new Directory("").listSync()),
  refusal,
}));
