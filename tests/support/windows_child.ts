// The other process in tests/windows*.test.ts. It says "ready" once it is in the way.
import process from "node:process";
import { os } from "../../ffi/mod.ts";
import { Open } from "../../ffi/os.ts";
import { holdWithoutDeleteSharing } from "./windows.ts";

const [role, path, milliseconds] = process.argv.slice(2);

if (role === "hold") holdWithoutDeleteSharing(path);
else {os().tryLock(os().open(path, Open.read | Open.write, 0), {
    kind: "range",
    exclusive: true,
    start: 0,
    end: Infinity,
  });}
console.log("ready");
setTimeout(() => {}, Number(milliseconds));
