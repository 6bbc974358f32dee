/**
 * Names in the file system: their status, times, links, renaming and removal.
 * @module
 */
import { decodeName } from "../names.ts";
import type { Entries, Fd, Path, Status } from "../os.ts";
import { Common, CommonLayouts } from "./abi.ts";
import { abi, host } from "./host.ts";
import { attempt, checked, declare, failedWith, invoke } from "./libc.ts";
import { cString, stringIn, Struct } from "./memory.ts";

const libc = declare({
  faccessat: { parameters: ["i32", "buffer", "i32", "i32"], result: "i32" },
  utimensat: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
  rename: { parameters: ["buffer", "buffer"], result: "i32" },
  unlinkat: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  symlink: { parameters: ["buffer", "buffer"], result: "i32" },
  readlink: { parameters: ["buffer", "buffer", "u64"], result: "i32" },
  // It returns `pathRoom` or NULL, which their low halves tell apart without a bigint being made.
  realpath: { parameters: ["buffer", "buffer"], result: "i32" },
});

/** Room for a result of `PATH_MAX` bytes. Its address is odd, so the low half of that is never 0. */
const pathRoom = new Uint8Array(new ArrayBuffer(4098), 1);

/** `unlinkat`. Gives 0 or the negated errno. */
export function unlinkAt(at: Fd, path: Path, isDirectory: boolean): number {
  return attempt(() => libc().unlinkat(at, cString(path), isDirectory ? abi.AT_REMOVEDIR : 0));
}

function putTime(times: Struct, index: number, time: number | null): void {
  const { size, tv_sec, tv_nsec } = CommonLayouts.timespec;
  const seconds = Math.floor((time ?? 0) / 1000);
  times.setInt64(index * size + tv_sec, seconds);
  times.setInt64(index * size + tv_nsec, time === null ? abi.UTIME_OMIT : (time - seconds * 1000) * 1e6);
}

/** The POSIX {@link Entries}. */
export const entries: Entries = {
  status: (path, followLinks) => checked(host.statusAt(abi.AT_FDCWD, path, followLinks)),
  findStatus(path, followLinks) {
    const status = host.statusAt(abi.AT_FDCWD, path, followLinks);
    if (typeof status !== "number") return status;
    return failedWith(status, "ENOENT", "ENOTDIR") ? null : checked<Status>(status);
  },
  checkWritable(path) {
    invoke(() => libc().faccessat(abi.AT_FDCWD, cString(path), Common.W_OK, abi.AT_EACCESS));
  },
  setTimes(path, accessed, modified) {
    const times = new Struct(2 * CommonLayouts.timespec.size);
    putTime(times, 0, accessed);
    putTime(times, 1, modified);
    invoke(() => libc().utimensat(abi.AT_FDCWD, cString(path), times.bytes, 0));
  },
  rename(from, to) {
    invoke(() => libc().rename(cString(from), cString(to, 1)));
  },
  remove(path) {
    checked(unlinkAt(abi.AT_FDCWD, path, false));
  },
  makeLink(path, target) {
    invoke(() => libc().symlink(cString(target), cString(path, 1)));
  },
  readLink(path) {
    const length = invoke(() => libc().readlink(cString(path), pathRoom, BigInt(pathRoom.length)));
    return decodeName(pathRoom.subarray(0, length));
  },
  realPath(path) {
    invoke(() => libc().realpath(cString(path), pathRoom) === 0 ? -1 : 0);
    return stringIn(pathRoom);
  },
};
