// Runs the one suite under both runtimes: `bun scripts/test.ts [deno|bun] [test files…]`.
import process from "node:process";
import $ from "dax";
import { command } from "./commands.ts";

const commands: Record<string, string[]> = {
  deno: ["deno", "test", "--allow-all", "--no-check"],
  bun: ["bun", "test"],
};

const words = process.argv.slice(2);
const runtimes = words.filter((word) => word in commands);
const files = words.filter((word) => !(word in commands));

// Ports run the bundle, so a stale one would test yesterday's code.
await command(["bun", "scripts/build_port.ts", "--check"]);

let failed = false;
for (const runtime of runtimes.length > 0 ? runtimes : Object.keys(commands)) {
  $.logStep(`Testing on ${runtime}`);
  const { code } = await command([...commands[runtime], ...files.length > 0 ? files : ["tests/"]]).stdin("null")
    .noThrow();
  if (code !== 0) failed = true;
}
process.exit(failed ? 1 : 0);
