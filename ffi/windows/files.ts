/**
 * Reading, writing and changing open files.
 * @module
 */
import { AT_POSITION, type Fd, MAX_TRANSFER, Open } from "../os.ts";
import { Struct } from "../struct.ts";
import { checked, errorNamed, win32Error } from "./errors.ts";
import { ioStatus, query, setInformation } from "./handles.ts";
import { declare } from "./library.ts";
import { PROBE_TIME } from "./locks.ts";
import { addressOf } from "./memory.ts";
import { Nt, NtLayouts, NtStatus } from "./nt_abi.ts";
import { retry } from "./retry.ts";
import { isStream, lengthOf } from "./status.ts";

const TRANSFER = {
  parameters: ["u64", "u64", "u64", "u64", "buffer", "buffer", "u32", "u64", "u64"],
  result: "i32",
} as const;

const ntdll = declare("ntdll.dll", { NtReadFile: TRANSFER, NtWriteFile: TRANSFER });

const rarer = declare("ntdll.dll", {
  NtFlushBuffersFile: { parameters: ["u64", "buffer"], result: "i32" },
  NtWaitForSingleObject: { parameters: ["u64", "u32", "u64"], result: "i32" },
});

/**
 * The rights of a handle that appends. One that may only append could not be truncated, so ours may write anywhere
 * and each write asks the kernel for the end. Lacking a right that nothing here needs marks them, for every thread
 * and in every duplicate.
 */
export const APPEND_ACCESS = Nt.FILE_GENERIC_WRITE & ~Nt.FILE_WRITE_EA;

/** In place of an offset: the end of the file. */
const AT_END = -2;

/** Any struct that is one 64-bit offset. */
const offsetRoom = new Struct(8);
let offsetAddress: bigint | undefined;

/** The offset argument of a transfer: NULL for the position, or the address of an offset, in which -1 is the end. */
function offsetArgument(offset: number): bigint {
  if (offset === AT_POSITION) return 0n;
  offsetRoom.setInt64(0, offset === AT_END ? -1 : offset);
  return offsetAddress ??= addressOf(offsetRoom);
}

function transfer(call: "NtReadFile" | "NtWriteFile", fd: Fd, bytes: Uint8Array, offset: number): number {
  const { Status, Information } = NtLayouts.IO_STATUS_BLOCK;
  const length = Math.min(bytes.length, MAX_TRANSFER);
  let status = ntdll()[call](BigInt(fd), 0n, 0n, 0n, ioStatus.bytes, bytes, length, offsetArgument(offset), 0n);
  if (status === NtStatus.STATUS_PENDING) {
    // Another program's handle may be asynchronous, and the kernel must be done with `bytes` before this returns.
    rarer().NtWaitForSingleObject(BigInt(fd), 0, 0n);
    status = ioStatus.getInt32(Status, true);
  }
  // An overflow is the first part of a pipe's message.
  return status < 0 && status !== NtStatus.STATUS_BUFFER_OVERFLOW ? status : ioStatus.getInt64(Information);
}

function checkedTransfer(call: "NtReadFile" | "NtWriteFile", fd: Fd, bytes: Uint8Array, offset: number): number {
  if (bytes.length === 0) return 0;
  const isLocked = (result: number) => result === NtStatus.STATUS_FILE_LOCK_CONFLICT;
  const result = retry(PROBE_TIME, () => transfer(call, fd, bytes, offset), isLocked);
  if (call === "NtReadFile" && (result === NtStatus.STATUS_END_OF_FILE || isHungUp(result))) return 0;
  // Permission was settled on opening, so the handle was not opened for this.
  if (result === NtStatus.STATUS_ACCESS_DENIED) throw errorNamed("EBADF");
  return checked(result);
}

/** Whether `status` says that the other end of a pipe is closed. */
export function isHungUp(status: number): boolean {
  return status === NtStatus.STATUS_PIPE_BROKEN || status === NtStatus.STATUS_PIPE_DISCONNECTED;
}

function positionOf(fd: Fd): number {
  return query(fd, Nt.FilePositionInformation, NtLayouts.FILE_POSITION_INFORMATION).getInt64(0);
}

function setOffset(fd: Fd, kind: number, offset: number): number {
  offsetRoom.setInt64(0, offset);
  return setInformation(fd, kind, offsetRoom);
}

/** Windows moves the position even for a transfer that names its offset. */
function keepingPosition(fd: Fd, move: () => number): number {
  const position = positionOf(fd);
  try {
    return move();
  } finally {
    setOffset(fd, Nt.FilePositionInformation, position);
  }
}

/** See `Files.accessOf`. */
export function accessOf(fd: Fd): number {
  const rights = query(fd, Nt.FileAccessInformation, NtLayouts.FILE_ACCESS_INFORMATION).getUint32(0, true);
  const writesAnywhere = rights & Nt.FILE_WRITE_DATA && rights & Nt.FILE_WRITE_EA;
  return (rights & Nt.FILE_READ_DATA ? Open.read : 0) |
    (rights & (Nt.FILE_WRITE_DATA | Nt.FILE_APPEND_DATA) ? Open.write : 0) |
    (rights & Nt.FILE_APPEND_DATA && !writesAnywhere ? Open.append : 0);
}

/** See `Files.read`. */
export function read(fd: Fd, buffer: Uint8Array, offset: number): number {
  const move = () => checkedTransfer("NtReadFile", fd, buffer, offset);
  return offset === AT_POSITION ? move() : keepingPosition(fd, move);
}

/** See `Files.write`. */
export function write(fd: Fd, bytes: Uint8Array, offset: number): number {
  if (offset !== AT_POSITION) return keepingPosition(fd, () => checkedTransfer("NtWriteFile", fd, bytes, offset));
  return checkedTransfer("NtWriteFile", fd, bytes, accessOf(fd) & Open.append ? AT_END : AT_POSITION);
}

/** See `Files.seek`. */
export function seek(fd: Fd, offset: number, from: "start" | "current" | "end"): number {
  // Windows would pretend to succeed.
  if (isStream(fd)) throw win32Error("ERROR_SEEK_ON_DEVICE");
  const position = offset + (from === "start" ? 0 : from === "current" ? positionOf(fd) : lengthOf(fd));
  if (position < 0) throw win32Error("ERROR_NEGATIVE_SEEK");
  checked(setOffset(fd, Nt.FilePositionInformation, position));
  return position;
}

/** See `Files.truncate`. */
export function truncate(fd: Fd, length: number): void {
  if (length < 0 || !(accessOf(fd) & Open.write)) throw errorNamed("EINVAL");
  checked(setOffset(fd, Nt.FileEndOfFileInformation, length));
}

/** Writes a file's or a directory's cached changes to the disk. Gives the status. */
export function flushBuffers(fd: Fd): number {
  return rarer().NtFlushBuffersFile(BigInt(fd), ioStatus.bytes);
}

/** See `Files.sync`. */
export function sync(fd: Fd): void {
  // On a pipe this would wait until everything has been read.
  if (isStream(fd)) throw errorNamed("EINVAL");
  // Windows refuses to flush a handle that cannot have written.
  if (accessOf(fd) & Open.write) checked(flushBuffers(fd));
}
