// Lets only one copy of a program run. The kernel drops the lock when its holder dies, so none is ever stale.
import assert from "node:assert/strict";
import process from "node:process";
import { Directory, File, type RandomAccessFile } from "../mod.ts";

/** The handle to keep for as long as the program runs, or undefined if another copy is running. */
async function claimInstance(path: string): Promise<RandomAccessFile | undefined> {
  // Mode "write" would empty the file under the running copy. Never delete it either: a lock stays with its inode.
  const guard = await new File(path).open({ mode: "readWrite" });
  // A byte past the text, because on Windows a lock also keeps readers out.
  if (!await guard.tryLock("exclusive", 1024, 1025)) return void await guard.close();
  await guard.truncate(0);
  return await guard.writeString(`${process.pid}\n`);
}

const directory = await Directory.systemTemp.createTemp("single-instance-");
try {
  const path = `${directory.path}/app.pid`;
  await using first = await claimInstance(path);
  // Locks belong to the handle, so a second claim is refused here just as it would be in another process.
  await using second = await claimInstance(path);
  assert.ok(first !== undefined && second === undefined);
  console.log(`Already running as process ${(await new File(path).readAsString()).trim()}`);
} finally {
  await directory.delete({ recursive: true });
}
