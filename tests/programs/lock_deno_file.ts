// Tries Deno's own lock on a file, and holds it until its input ends.
using file = Deno.openSync(Deno.args[0], { read: true, write: true, create: true });
console.log("asking");
await file.lock(true);
console.log("held");
for await (const _ of Deno.stdin.readable) break;
