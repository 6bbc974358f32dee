// Uses up its descriptors, then lists one tree and deletes another as it frees them one by one.
import { closeSync, openSync } from "node:fs";
import process from "node:process";
import { Directory } from "../../mod.ts";

const [listed, deleted] = process.argv.slice(2).map((path) => new Directory(path));
const lines = [];

// Loading the library takes descriptors too.
listed.listSync();
const hoard = [];
try {
  for (;;) hoard.push(openSync("/dev/null", "r"));
} catch (error) {
  if (error.code !== "EMFILE") throw error;
}

closeSync(hoard.pop());
lines.push(`listed ${listed.listSync({ recursive: true }).length}`);
for (let attempt = 0; attempt < 2; attempt++) {
  try {
    deleted.deleteSync({ recursive: true });
    lines.push("deleted");
  } catch (error) {
    lines.push(error.code);
  }
  closeSync(hoard.pop());
}

for (const fd of hoard) closeSync(fd);
console.log(lines.join("\n"));
