/**
 * File status through `struct stat`.
 * @module
 */
import type { Fd, Path, Status } from "../../os.ts";
import { attempt, declare } from "../libc.ts";
import { cString, Struct } from "../memory.ts";
import { timeAt, typeOfMode } from "../status.ts";
import { Darwin, DarwinLayouts } from "./abi.ts";

const libc = declare({
  fstat: { parameters: ["i32", "buffer"], result: "i32" },
  fstatat: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
});

const layout = DarwinLayouts.stat;
const result = new Struct(layout.size);

function statusFrom(fillResult: () => number): Status | number {
  const outcome = attempt(fillResult);
  if (outcome < 0) return outcome;
  const mode = result.getUint16(layout.st_mode, true);
  return {
    type: typeOfMode(mode),
    mode,
    size: result.getInt64(layout.st_size),
    changed: timeAt(result, layout.st_ctimespec),
    modified: timeAt(result, layout.st_mtimespec),
    accessed: timeAt(result, layout.st_atimespec),
    owner: result.getUint32(layout.st_uid, true),
    group: result.getUint32(layout.st_gid, true),
    device: result.getUint32(layout.st_dev, true),
    inodeHigh: result.getUint32(layout.st_ino + 4, true),
    inodeLow: result.getUint32(layout.st_ino, true),
  };
}

/** See `Host.statusAt`. */
export function statusAt(at: Fd, path: Path, followLinks: boolean): Status | number {
  const flags = followLinks ? 0 : Darwin.AT_SYMLINK_NOFOLLOW;
  return statusFrom(() => libc().fstatat(at, cString(path), result.bytes, flags));
}

/** See `Host.statusOf`. */
export function statusOf(fd: Fd): Status | number {
  return statusFrom(() => libc().fstat(fd, result.bytes));
}
