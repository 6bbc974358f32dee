import { decodeName } from "../../names.ts";
import type { Fd } from "../../os.ts";
import { attempt, checked, declare, failedWith } from "../libc.ts";
import { Struct } from "../memory.ts";
import { tagOfEntryType } from "../status.ts";
import { LinuxLayouts, machine } from "./abi.ts";

const libc = declare({
  getdents64: { name: "syscall", parameters: ["i32", "i32", "buffer", "u32"], result: "i32" },
});

const DOT = 0x2e;
let room: Struct | undefined;

function isDotOrDotDot(bytes: Uint8Array, name: number): boolean {
  return bytes[name] === DOT && bytes[name + (bytes[name + 1] === DOT ? 2 : 1)] === 0;
}

/** Packs the kernel's records down to tags and names where they lie, so that one decoding serves them all. */
function compact(records: Struct, length: number): number {
  const { d_reclen, d_type, d_name } = LinuxLayouts.dirent64;
  const { bytes } = records;
  let end = 0;
  for (let record = 0, next; record < length; record = next) {
    next = record + records.getUint16(record + d_reclen, true);
    let from = record + d_name;
    if (isDotOrDotDot(bytes, from)) continue;
    bytes[end++] = tagOfEntryType(bytes[record + d_type]);
    do bytes[end++] = bytes[from]; while (bytes[from++] !== 0);
  }
  return end;
}

/** See `Directories.readDirectory`. */
export function readDirectory(fd: Fd): string {
  const records = room ??= new Struct(32768);
  for (;;) {
    const length = attempt(() => libc().getdents64(machine.SYS_getdents64, fd, records.bytes, records.byteLength));
    // ENOENT is a directory that was removed while open.
    if (length === 0 || failedWith(length, "ENOENT")) return "";
    const end = compact(records, checked(length));
    if (end > 0) return decodeName(records.bytes.subarray(0, end));
  }
}
