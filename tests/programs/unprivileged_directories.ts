// Gives up root if it has it, meets directories that it may not use, and prints each outcome as JSON.
import { chmodSync } from "node:fs";
import process from "node:process";
import { declare, invoke } from "../../ffi/posix/libc.ts";
import { Directory, File, Link } from "../../mod.ts";
import { heldUnder, plant } from "../support/trees.ts";

const NOBODY = 65534;
const root = process.argv[2];
const recursive = true;

// Loads libc. The user changes only now, because the new one may be unable to read the checkout.
new Directory(root).existsSync();
if (process.getuid() === 0) {
  const signature = { parameters: ["u32"], result: "i32" };
  const libc = declare({ setgid: signature, setuid: signature });
  invoke(() => libc().setgid(NOBODY));
  invoke(() => libc().setuid(NOBODY));
}

plant(root, "tree/a/x", "tree/shut/x", "tree/b/shut/x", "tree/z/x", "fixed/x", "fixed/link -> x", "husk/shut/");
const shut = ["tree/shut", "tree/b/shut", "husk/shut"];
for (const name of shut) chmodSync(`${root}/${name}`, 0);
chmodSync(`${root}/fixed`, 0o555);

const directory = (name) => new Directory(`${root}/${name}`);
const brief = (error) => `${error.name} ${error.code} ${error.path.slice(root.length + 1)}`;

async function carryOn(list) {
  const events = [];
  const onError = (error) => events.push(brief(error));
  for await (const { path } of list({ recursive, onError })) events.push(path.slice(root.length + 1));
  return events;
}

const attempts = {
  list: () => Array.fromAsync(directory("tree/b").list({ recursive })),
  listSync: () => directory("tree/b").listSync({ recursive }),
  listRoot: () => directory("tree/shut").listSync(),
  carryOn: () => carryOn((options) => directory("tree").list(options)),
  carryOnSync: () => carryOn((options) => directory("tree").listSync(options)),
  throwingOnError: () => Array.fromAsync(directory("tree/b").list({ recursive, onError: (error) => rethrow(error) })),
  exists: () => directory("tree/shut/x").exists(),
  fileExists: () => new File(`${root}/tree/shut/x`).exists(),
  create: () => directory("fixed/a/b").create({ recursive }),
  createTemp: () => directory("fixed").createTemp(),
  rename: () => directory("tree/a").rename(`${root}/fixed/a`),
  deleteUnreadable: () => directory("tree/b").delete({ recursive }),
  deleteUnwritable: () => directory("fixed").delete({ recursive }),
  deleteEmptyUnreadable: () => directory("husk").delete({ recursive }).then(() => directory("husk").exists()),
  updateLink: () => new Link(`${root}/fixed/link`).update("y"),
  openWrite: () => new File(`${root}/fixed/new`).openWrite().close(),
  lines: () => new File(`${root}/tree/shut/x`).lines().next(),
  setCurrent: () => Directory.current = directory("tree/shut"),
  held: () => process.platform === "linux" ? heldUnder(root) : [],
};

function rethrow(error) {
  throw error;
}

const outcomes = {};
for (const [name, attempt] of Object.entries(attempts)) {
  outcomes[name] = await Promise.resolve().then(attempt).catch(brief);
}
for (const name of ["tree/shut", "tree/b/shut", "fixed"]) chmodSync(`${root}/${name}`, 0o755);
console.log(JSON.stringify(outcomes));
