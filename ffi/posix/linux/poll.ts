import type { Direction, Fd } from "../../os.ts";
import { declare, invoke } from "../libc.ts";
import { Struct } from "../memory.ts";
import { Linux, LinuxLayouts } from "./abi.ts";

const libc = declare({
  poll: { parameters: ["buffer", "u64", "i32"], result: "i32" },
});

const FOREVER = -1;
const polled = new Struct(LinuxLayouts.pollfd.size);

/** See `Host.isReady`. */
export function isReady(fd: Fd, direction: Direction, wait: boolean): boolean {
  polled.setInt32(LinuxLayouts.pollfd.fd, fd, true);
  polled.setInt16(LinuxLayouts.pollfd.events, direction === "read" ? Linux.POLLIN : Linux.POLLOUT, true);
  return invoke(() => libc().poll(polled.bytes, 1n, wait ? FOREVER : 0)) > 0;
}
