// Makes the process's first updates from a timer, where Deno runs microtasks in the middle of loading a built-in module.
import process from "node:process";
import { File } from "../../mod.ts";

const [early, late] = await Promise.all(["a", "b"].map((name) => new File(`${process.argv[2]}/${name}`).create()));

setTimeout(async () => {
  const updates = [early.updateAsString(() => "async"), late.updateAsStringSync(() => "sync")];
  console.log((await Promise.all(updates)).join());
}, 1);
