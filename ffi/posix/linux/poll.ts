import type { Direction, Fd } from "../../os.ts";
import { CommonLayouts } from "../abi.ts";
import { declare, invoke } from "../libc.ts";
import { Struct } from "../memory.ts";
import { Linux, LinuxLayouts } from "./abi.ts";

const libc = declare({
  ppoll: { parameters: ["buffer", "u64", "buffer", "u64"], result: "i32" },
  ppollForever: { name: "ppoll", parameters: ["buffer", "u64", "u64", "u64"], result: "i32" },
});

const limit = new Struct(CommonLayouts.timespec.size);
const polled = new Struct(LinuxLayouts.pollfd.size);

/** See `Host.isReady`. */
export function isReady(fd: Fd, direction: Direction, limitMs: number): boolean {
  polled.setInt32(LinuxLayouts.pollfd.fd, fd, true);
  polled.setInt16(LinuxLayouts.pollfd.events, direction === "read" ? Linux.POLLIN : Linux.POLLOUT, true);
  if (limitMs === Infinity) return invoke(() => libc().ppollForever(polled.bytes, 1n, 0n, 0n)) > 0;
  limit.setInt64(CommonLayouts.timespec.tv_nsec, Math.round(limitMs * 1e6));
  return invoke(() => libc().ppoll(polled.bytes, 1n, limit.bytes, 0n)) > 0;
}
