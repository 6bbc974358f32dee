/**
 * File status through `statx`, whose layout, unlike that of `stat`, is the same on every processor.
 * @module
 */
import type { EntryType, Fd, Path, Status } from "../../os.ts";
import { attempt, declare, invoke } from "../libc.ts";
import { cString, Struct } from "../memory.ts";
import { timeAt, typeOfMode } from "../status.ts";
import { Linux, LinuxLayouts, machine } from "./abi.ts";

const libc = declare({
  statx: { name: "syscall", parameters: ["i32", "i32", "buffer", "i32", "u32", "buffer"], result: "i32" },
});

const layout = LinuxLayouts.statx;
const result = new Struct(layout.size);
const WANTED = Linux.STATX_BASIC_STATS | Linux.STATX_MNT_ID;

function statx(at: Fd, path: Path, flags: number): Status | number {
  const outcome = attempt(() => libc().statx(machine.SYS_statx, at, cString(path), flags, WANTED, result.bytes));
  if (outcome < 0) return outcome;
  const mode = result.getUint16(layout.stx_mode, true);
  return {
    type: typeOfMode(mode),
    mode,
    size: result.getInt64(layout.stx_size),
    changed: timeAt(result, layout.stx_ctime),
    modified: timeAt(result, layout.stx_mtime),
    accessed: timeAt(result, layout.stx_atime),
    owner: result.getUint32(layout.stx_uid, true),
    group: result.getUint32(layout.stx_gid, true),
    device: result.getUint32(layout.stx_dev_major, true) * 2 ** 20 + result.getUint32(layout.stx_dev_minor, true),
    inodeHigh: result.getUint32(layout.stx_ino + 4, true),
    inodeLow: result.getUint32(layout.stx_ino, true),
  };
}

/** See `Host.statusAt`. */
export function statusAt(at: Fd, path: Path, followLinks: boolean): Status | number {
  return statx(at, path, followLinks ? 0 : Linux.AT_SYMLINK_NOFOLLOW);
}

/** See `Host.statusOf`. */
export function statusOf(fd: Fd): Status | number {
  return statx(fd, "", Linux.AT_EMPTY_PATH);
}

/** See `Files.typeOf`. Asking for a file's times would make its next write store a finer one, through the journal. */
export function typeOf(fd: Fd): EntryType {
  invoke(() => libc().statx(machine.SYS_statx, fd, cString(""), Linux.AT_EMPTY_PATH, Linux.STATX_TYPE, result.bytes));
  return typeOfMode(result.getUint16(layout.stx_mode, true));
}

/** As {@link statusOf}, but never asks a server, so on a network file system the answer may be stale. */
export function rememberedStatusOf(fd: Fd): Status | number {
  return statx(fd, "", Linux.AT_EMPTY_PATH | Linux.AT_STATX_DONT_SYNC);
}

/** The mount that the last status came from; undefined before Linux 5.8. */
export function lastMountId(): number | undefined {
  const known = result.getUint32(layout.stx_mask, true) & Linux.STATX_MNT_ID;
  return known ? result.getInt64(layout.stx_mnt_id) : undefined;
}

/** How many names the file of the last status has. */
export function lastLinkCount(): number {
  return result.getUint32(layout.stx_nlink, true);
}
