// The process of one case, which the driver starts: `measure.ts <case>`.
import { writeFileSync } from "node:fs";
import process from "node:process";
import { cases } from "../cases/mod.ts";
import { closeKept } from "../harness/fixtures.ts";
import { FIGURES_FILE } from "../harness/launch.ts";
import { scratchPath, settings } from "../harness/settings.ts";

if (settings.scratch === undefined) throw new Error("Start a case with `npm run bench -- <case>`");

const figures = await cases.find(({ name }) => name === process.argv[2])!.measure();
await closeKept();
writeFileSync(scratchPath(FIGURES_FILE), JSON.stringify(figures));
