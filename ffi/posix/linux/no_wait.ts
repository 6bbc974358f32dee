/**
 * Reads and writes with `RWF_NOWAIT`, which fail with EAGAIN where they would have to wait.
 * @module
 */
import { AT_POSITION, type Fd } from "../../os.ts";
import { CommonLayouts } from "../abi.ts";
import { attempt, declare, failedWith } from "../libc.ts";
import { addressOf, Struct } from "../memory.ts";
import { Linux, machine } from "./abi.ts";

const libc = declare({
  // The last parameter is not the kernel's: it keeps the data alive while the vector holds only its address.
  transfer: {
    name: "syscall",
    parameters: ["i32", "i32", "buffer", "u64", "i64", "u64", "i32", "buffer"],
    result: "i32",
  },
});

const vector = new Struct(CommonLayouts.iovec.size);

function transfer(call: number, fd: Fd, bytes: Uint8Array, offset: number): number {
  vector.setBigUint64(CommonLayouts.iovec.iov_base, addressOf(bytes), true);
  vector.setInt64(CommonLayouts.iovec.iov_len, bytes.length);
  return attempt(() => libc().transfer(call, fd, vector.bytes, 1n, BigInt(offset), 0n, Linux.RWF_NOWAIT, bytes));
}

/** One read. Gives the count or the negated errno. */
export function readWithoutWaiting(fd: Fd, buffer: Uint8Array, offset: number): number {
  return transfer(machine.SYS_preadv2, fd, buffer, offset);
}

/** See `Host.transferWithoutBlocking`. Pipes take the flag since Linux 6.4. */
export function transferWithoutBlocking(fd: Fd, bytes: Uint8Array, write: boolean): number | undefined {
  const result = transfer(write ? machine.SYS_pwritev2 : machine.SYS_preadv2, fd, bytes, AT_POSITION);
  return result < 0 && failedWith(result, "ENOTSUP", "ENOSYS", "EPERM") ? undefined : result;
}
