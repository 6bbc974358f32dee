// Gives a child a channel on descriptor 3, so that its progress reports stay apart from its output. Needs `sh`.
import { spawn } from "node:child_process";
import { Pipe } from "../mod.ts";

const SCRIPT = 'echo "half done" >&3; echo "the output"; echo "all done" >&3';

await using progress = await Pipe.create();
spawn("sh", ["-c", SCRIPT], { stdio: ["ignore", "inherit", "inherit", progress.write.fd] });

// The pipe ends when every write end is closed, and the child has its own copy of this one.
await progress.write.close();

const reports = await new Response(progress.read.readable).text();
for (const report of reports.trimEnd().split("\n")) console.log(`On descriptor 3: ${report}`);
