// Fixed-size records in one data file, each with a lock of its own: transfers between different accounts run side by
// side, in this process or any other, and those that share an account take turns.
import assert from "node:assert/strict";
import { Directory, File } from "../mod.ts";

const ACCOUNTS = 8;
const RECORD = 8;
const OPENING_BALANCE = 100;

async function transfer(ledger: File, from: number, to: number, amount: number): Promise<void> {
  // Each task has its own handle, since a handle never excludes itself. Closing it releases its locks.
  await using handle = await ledger.open({ mode: "readWrite" });
  // Nothing detects a deadlock, so everyone locks in the same order.
  for (const account of [from, to].sort((a, b) => a - b)) {
    await handle.lock("blockingExclusive", account * RECORD, (account + 1) * RECORD);
  }
  for (const [account, change] of [[from, -amount], [to, amount]]) {
    const record = new Uint8Array(RECORD);
    await handle.readAt(record, account * RECORD);
    new Float64Array(record.buffer)[0] += change;
    await handle.writeAt(record, account * RECORD);
  }
}

const directory = await Directory.systemTemp.createTemp("record-locks-");
try {
  const ledger = new File(`${directory.path}/ledger.bin`);
  await ledger.writeAsBytes(new Uint8Array(new Float64Array(ACCOUNTS).fill(OPENING_BALANCE).buffer));
  await Promise.all(Array.from({ length: 100 }, (_, n) => transfer(ledger, n % ACCOUNTS, (n + 3) % ACCOUNTS, n % 7)));
  const balances = [...new Float64Array((await ledger.readAsBytes()).buffer)];
  const total = balances.reduce((sum, balance) => sum + balance);
  assert.equal(total, ACCOUNTS * OPENING_BALANCE);
  console.log(`Balances ${balances.join(", ")} still add up to ${total}`);
} finally {
  await directory.delete({ recursive: true });
}
