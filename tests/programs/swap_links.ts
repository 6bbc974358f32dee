// For each tree named on its input, keeps exchanging the directories in it with links to "kept" until they are gone.
import { existsSync, renameSync, symlinkSync, unlinkSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";

const kept = `${process.argv[2]}/kept`;

function tolerate(step) {
  try {
    step();
  } catch {
    // The deletion got there first.
  }
}

for await (const tree of createInterface({ input: process.stdin })) {
  console.log("swapping");
  for (let pass = 0; pass < 50 && existsSync(tree); pass++) {
    const names = Array.from({ length: 20 }, (_, index) => `${tree}/${index}`);
    for (const name of names) tolerate(() => (renameSync(name, `${name}.aside`), symlinkSync(kept, name)));
    for (const name of names) tolerate(() => (unlinkSync(name), renameSync(`${name}.aside`, name)));
  }
  console.log("done");
}
