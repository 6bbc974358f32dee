// Stops for good inside an update, with its draft written.
import { writeSync } from "node:fs";
import process from "node:process";
import { os } from "../../ffi/mod.ts";
import { sleepSync } from "../../ffi/runtime/timers.ts";
import { File } from "../../mod.ts";

os().rename = () => {
  writeSync(1, "stalled\n");
  sleepSync(Infinity);
};
new File(process.argv[2]).updateAsStringSync(() => "never saved");
