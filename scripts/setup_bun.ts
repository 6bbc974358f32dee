// Loaded before `bun test`, which installs nothing by itself: lets a fresh clone be tested with only Bun at hand.
import { existsSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

if (!existsSync(`${root}node_modules`)) {
  await Bun.$`${process.execPath} install --no-save --ignore-scripts`.cwd(root);
  // This process remembers that the folder had no node_modules, and is not told what it was asked to run.
  console.log("Installed the dev dependencies. Running the whole suite in a new process.");
  const { success } = Bun.spawnSync([process.execPath, "test"], { cwd: root, stdio: ["ignore", "inherit", "inherit"] });
  process.exit(success ? 0 : 1);
}
