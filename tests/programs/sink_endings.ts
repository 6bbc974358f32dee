// Writes lines to a sink that it never closes, and ends. Arguments: the state to write in, the ending, the path.
import process from "node:process";
import { File, IOService, IOSink } from "../../mod.ts";

const [state, ending, path] = process.argv.slice(2);

// A first sink whose work is over at once, so that no queue has been busy yet.
if (state === "second") await new IOSink({ write() {} }).close();

const sink = new File(path).openWrite();
if (state === "open") await sink.flush();
if (state === "failed" || state === "quiet") await IOService.drain();
const lineCount = state === "quiet" ? 0 : 100_000;
for (let line = 0; line < lineCount; line++) sink.writeln(`line ${line}`);

if (ending === "listener") process.on("exit", () => sink.writeln("goodbye")).exit(3);
if (ending === "exit") process.exit(3);
if (ending === "exit0") process.exit(0);
if (ending === "throw") throw new Error("uncaught");
if (ending === "flush") await sink.flush().catch(() => {});
if (ending === "pipe") await new Blob(["text"]).stream().pipeTo(sink.writable).catch(() => {});
