// Collects the process's first large result from a timer, with a microtask pending. It imports no built-in module.
import { sleepSync } from "../../ffi/runtime/timers.ts";
import { File } from "../../mod.ts";

const file = await new File("f").writeAsBytes(new Uint8Array(2 << 20));

setTimeout(async () => {
  const lengths = [file.readAsBytes().then(({ length }) => length), Promise.resolve().then(() => file.lengthSync())];
  // Time for the port to begin, so that the sync call cannot take the read back.
  sleepSync(100);
  console.log((await Promise.all([file.lengthSync(), ...lengths])).join());
}, 1);
