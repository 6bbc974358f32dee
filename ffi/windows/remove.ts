/**
 * Removing single entries. Windows removes an entry through a handle to it.
 * @module
 */
import type { Fd, Path } from "../os.ts";
import { Struct } from "../struct.ts";
import { checked, errorNamed, isUnsupported } from "./errors.ts";
import { discard, openAt, type Opening, openPath, setInformation, withHandle } from "./handles.ts";
import { Nt, NtStatus } from "./nt_abi.ts";
import { PATIENCE, retry } from "./retry.ts";
import { attributesOf, setAttributes, typeOf } from "./status.ts";
import { Win32 } from "./win32_abi.ts";

/** Opens an entry itself, never a link's target, in order to remove or rename it. */
export const TO_UNLINK: Opening = { access: Nt.DELETE, options: Nt.FILE_OPEN_REPARSE_POINT };

/** Repeats `open` while another program has the entry open and does not share it. */
export function whenShared(open: () => number): number {
  return retry(PATIENCE, open, (result) => result === NtStatus.STATUS_SHARING_VIOLATION);
}

function setDisposition(fd: Fd, kind: number, flags: number): number {
  const disposition = new Struct(4);
  disposition.setUint32(0, flags, true);
  return setInformation(fd, kind, disposition);
}

/** The way of FAT, most shares and old Windows: the name lingers while the file is open, and read-only bars it. */
function unlinkOnLastClose(fd: Fd): number {
  const mark = () => setDisposition(fd, Nt.FileDispositionInformation, Win32.FILE_DISPOSITION_FLAG_DELETE);
  const refusal = mark();
  if (refusal !== NtStatus.STATUS_CANNOT_DELETE) return refusal;
  const attributes = attributesOf(fd);
  const again = openAt(fd, "", { ...TO_UNLINK, access: Nt.FILE_WRITE_ATTRIBUTES });
  if (again < 0) return refusal;
  setAttributes(again, attributes & ~Nt.FILE_ATTRIBUTE_READONLY);
  const status = mark();
  if (status < 0) setAttributes(again, attributes);
  discard(again);
  return status;
}

/** Has the entry removed when `fd` is closed, read-only or not. Gives the status. */
export function unlink(fd: Fd): number {
  const flags = Win32.FILE_DISPOSITION_FLAG_DELETE | Win32.FILE_DISPOSITION_FLAG_POSIX_SEMANTICS |
    Win32.FILE_DISPOSITION_FLAG_IGNORE_READONLY_ATTRIBUTE;
  const status = setDisposition(fd, Nt.FileDispositionInformationEx, flags);
  return isUnsupported(status) ? unlinkOnLastClose(fd) : status;
}

function removeEntry(path: Path, isDirectory: boolean): void {
  withHandle(whenShared(() => openPath(path, TO_UNLINK)), (fd) => {
    if ((typeOf(fd) === "directory") !== isDirectory) throw errorNamed(isDirectory ? "ENOTDIR" : "EISDIR");
    checked(unlink(fd));
  });
}

/** See `Entries.remove`. */
export function remove(path: Path): void {
  removeEntry(path, false);
}

/** See `Directories.removeDirectory`. */
export function removeDirectory(path: Path): void {
  removeEntry(path, true);
}
