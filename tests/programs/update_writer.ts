// Updates a JSON file `rounds` times, adding a key each time and printing it once the update has settled.
import { writeSync } from "node:fs";
import process from "node:process";
import { File } from "../../mod.ts";

const [path, name, rounds, method] = process.argv.slice(2);
const file = new File(path);

for (let round = 0; round < Number(rounds); round++) {
  const key = `${name}-${round}`;
  await file[method]((text) => JSON.stringify({ ...JSON.parse(text ?? "{}"), [key]: true }));
  writeSync(1, `${key}\n`);
}
