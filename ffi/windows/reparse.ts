/**
 * The data that makes an entry a symbolic link or a junction.
 * @module
 */
import type { Path } from "../os.ts";
import { Struct } from "../struct.ts";
import { putWide, wideIn } from "./memory.ts";
import { Nt, NtLayouts } from "./nt_abi.ts";
import { toNtPath, toPlainPath } from "./paths.ts";

const LAYOUT = NtLayouts.REPARSE_DATA_BUFFER;

/** The target in a `REPARSE_DATA_BUFFER`, or undefined if it is no link's. */
export function targetIn(data: DataView): Path | undefined {
  const tag = data.getUint32(LAYOUT.ReparseTag, true);
  if (tag !== Nt.IO_REPARSE_TAG_SYMLINK && tag !== Nt.IO_REPARSE_TAG_MOUNT_POINT) return undefined;
  const part = tag === Nt.IO_REPARSE_TAG_SYMLINK ? "SymbolicLinkReparseBuffer" : "MountPointReparseBuffer";
  const start = LAYOUT[`${part}.PathBuffer`] + data.getUint16(LAYOUT[`${part}.SubstituteNameOffset`], true);
  return toPlainPath(wideIn(data, start, data.getUint16(LAYOUT[`${part}.SubstituteNameLength`], true)));
}

/** The `REPARSE_DATA_BUFFER` of a junction to the absolute path `target`. */
export function junctionTo(target: Path): Struct {
  const substitute = toNtPath(target);
  const names = `${substitute}\0${target}\0`;
  const data = new Struct(LAYOUT["MountPointReparseBuffer.PathBuffer"] + 2 * names.length);
  data.setUint32(LAYOUT.ReparseTag, Nt.IO_REPARSE_TAG_MOUNT_POINT, true);
  data.setUint16(LAYOUT.ReparseDataLength, data.byteLength - LAYOUT["GenericReparseBuffer.DataBuffer"], true);
  data.setUint16(LAYOUT["MountPointReparseBuffer.SubstituteNameLength"], 2 * substitute.length, true);
  data.setUint16(LAYOUT["MountPointReparseBuffer.PrintNameOffset"], 2 * substitute.length + 2, true);
  data.setUint16(LAYOUT["MountPointReparseBuffer.PrintNameLength"], 2 * target.length, true);
  putWide(data, LAYOUT["MountPointReparseBuffer.PathBuffer"], names);
  return data;
}
