// Loaded before `bun test`, which installs nothing by itself: lets a fresh clone be tested with only Bun at hand.
import { existsSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

if (!existsSync(`${root}node_modules`)) {
  await Bun.$`${process.execPath} install --no-save --ignore-scripts`.cwd(root);
  // Bun remembers that the folder had no node_modules, and looks again only after an import from it has failed.
  await import(`${root}no_such_module.ts`).catch(() => {});
}
