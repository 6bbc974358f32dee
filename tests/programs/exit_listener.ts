// Writes from an exit listener, in the working directory. Arguments: "warm" or "cold", and "exit" or "return".
import process from "node:process";
import { File } from "../../mod.ts";
import { MiB, patterned } from "../support/files.ts";

const [state, ending] = process.argv.slice(2);

if (state === "warm") await new File("warm").writeAsString("starts a port");

process.on("exit", () => {
  new File("large").writeAsBytes(patterned(4 * MiB));
  new File("large").copy("copy");
  new File("sink").openWrite().write("goodbye");
  const handle = new File("handle").openSync({ mode: "write" });
  for (const text of ["good", "bye"]) handle.writeString(text);
});

if (ending === "exit") process.exit(0);
