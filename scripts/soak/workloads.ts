// The operations that a process repeats. Each checks what it can see itself, and reports writes for the final audit.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { Directory, File, Pipe, RawSocket, ResourceHandle, SocketControlMessage } from "../../mod.ts";
import { excuse, isPortLoss } from "./faults.ts";
import { type Disk, type Job, LANDMARKS, logLine, RECORDS, type Report } from "./protocol.ts";
import type { Random } from "./random.ts";

/** What a workload is made from. */
export interface Setting extends Job {
  disk: Disk;
  random: Random;
  report(report: Report): void;
}

/** Makes the operation, which keeps its state from one call to the next. */
export type Workload = (setting: Setting) => () => Promise<void>;

function noise(length: number, random: Random): Buffer {
  return Buffer.alloc(length, Uint8Array.from({ length: 251 }, () => random(256)));
}

/** A burst of appends to the log that all processes share, none awaited before the next is made. */
export const appends: Workload = ({ writer, disks, disk, random, report }) => {
  const log = new File(`${disks[disk]}/log`);
  let next = 0;
  return async () => {
    const numbers: number[] = [];
    const options = { mode: "append", flush: random(10) === 0 } as const;
    const burst = Array.from({ length: 1 + random(disk === "small" ? 2 : 20) }, () => next++);
    await Promise.all(burst.map((number) =>
      log.writeAsString(`\n${logLine(writer, number)}\n`, options)
        .then(() => numbers.push(number), (error) => excuse(error, disk))
    ));
    report({ kind: "appended", disk, numbers });
  };
};

/** Adds one to this process's count in a ledger that all processes update. */
export const updates: Workload = ({ writer, disks, disk, random, report }) => {
  const ledger = new File(`${disks[disk]}/ledger`);
  let possible = [0];
  return async () => {
    let count: number | undefined;
    const change = (text: string | null) => {
      const counts = JSON.parse(text ?? "{}");
      const found = counts[writer] ?? 0;
      assert.ok(possible.includes(found), `The ledger has ${found} updates of this process, not ${possible}`);
      possible = [found];
      return JSON.stringify({ ...counts, [writer]: count = found + 1 });
    };
    try {
      await ledger.updateAsString(random(4) === 0 ? (text) => sleep(2).then(() => change(text)) : change);
    } catch (error) {
      if (count !== undefined && isPortLoss(error)) possible.push(count);
      throw error;
    }
    possible = [count!];
    report({ kind: "updated", disk, count: count! });
  };
};

/** Saves atomically, then reads: a save that failed must have left the old content. */
export const saves: Workload = ({ seat, disks, disk, random }) => {
  const file = new File(`${disks[disk]}/save${seat}`);
  /** Empty until this process has replaced what its predecessor left. */
  let possible: Buffer[] = [];
  return async () => {
    const content = noise(random(disk === "roomy" && random(10) === 0 ? 3_000_000 : 20_000), random);
    try {
      await file.writeAsBytes(content, { atomic: true });
      possible = [content];
    } catch (error) {
      excuse(error, disk);
      if (possible.length === 0) return;
      if (isPortLoss(error)) possible.push(content);
    }
    const found = await file.readAsBytes();
    assert.ok(possible.some((bytes) => bytes.equals(found)), "A saved file holds neither the old content nor the new");
  };
};

/** Increments a record under its lock, slowly enough that others wait in the kernel. Some waits are aborted. */
export const locks: Workload = ({ disks, disk, random, report }) => async () => {
  const record = random(RECORDS);
  const signal = random(5) === 0 ? AbortSignal.timeout(random(20)) : undefined;
  await using handle = await new File(`${disks[disk]}/records`).open({ mode: "readWrite" });
  try {
    await handle.lock("blockingExclusive", record * 8, record * 8 + 8, { signal });
  } catch (error) {
    if (signal?.aborted && error === signal.reason) return;
    throw error;
  }
  const cell = new Float64Array(1);
  await handle.readAt(new Uint8Array(cell.buffer), record * 8);
  await sleep(random(10) === 0 ? 40 : 1);
  const value = ++cell[0];
  await handle.writeAt(new Uint8Array(cell.buffer), record * 8);
  report({ kind: "incremented", record, value });
};

/** Lists a tree in which other processes are making and deleting files. */
export const listings: Workload = ({ seat, disks, disk, random }) => async () => {
  const tree = `${disks[disk]}/tree`;
  const passing = await new File(`${tree}/branch${random(7)}/passing${seat}`).create();
  const seen = [];
  for await (const { path } of new Directory(tree).list({ recursive: true })) {
    if (path.includes("/landmark")) seen.push(path.slice(tree.length + 1));
  }
  assert.deepEqual(seen.sort(), LANDMARKS.toSorted());
  await passing.delete();
};

/** Passes a pipe's read end over a socket, then sends more through the pipe than it can hold. */
export const pipes: Workload = ({ random }) => async () => {
  await using pipe = await Pipe.create();
  const pair = RawSocket.pair();
  await using here = pair[0];
  await using there = pair[1];
  await here.sendMessage(
    [SocketControlMessage.fromHandles([ResourceHandle.fromReadPipe(pipe.read)])],
    Uint8Array.of(0),
  );
  const message = await there.readMessage();
  await using read = message!.controlMessages[0].extractHandles()[0].toReadPipe();
  const sent = noise(random(300_000), random);
  pipe.write.add(sent);
  const [chunks] = await Promise.all([Array.fromAsync(read), pipe.write.close()]);
  assert.ok(sent.equals(Buffer.concat(chunks)), "A pipe gave other bytes than were written");
};
