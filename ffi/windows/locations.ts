/**
 * The paths that Windows knows and text alone cannot tell: the process's directories, and an open file's name.
 * @module
 */
import type { Fd, Path } from "../os.ts";
import { runtime } from "../runtime/mod.ts";
import { Struct } from "../struct.ts";
import { invoke } from "./errors.ts";
import { declare } from "./library.ts";
import { wideIn, wideString } from "./memory.ts";
import { MAX_NT_PATH, toPlainPath, windowsPaths } from "./paths.ts";
import { Win32 } from "./win32_abi.ts";

const kernel32 = declare("kernel32.dll", {
  GetCurrentDirectoryW: { parameters: ["u32", "buffer"], result: "u32" },
});

const rarer = declare("kernel32.dll", {
  SetCurrentDirectoryW: { parameters: ["buffer"], result: "i32" },
  GetTempPathW: { parameters: ["u32", "buffer"], result: "u32" },
  GetFinalPathNameByHandleW: { parameters: ["u64", "buffer", "u32", "u32"], result: "u32" },
});

/** In code units: more than the longest path and its NUL. */
const ROOM = MAX_NT_PATH + 8;
let room: Struct | undefined;

function pathFrom(fill: (bytes: Uint8Array) => number): Path {
  const struct = room ??= new Struct(2 * ROOM);
  return wideIn(struct, 0, 2 * invoke(() => fill(struct.bytes)));
}

/** See `Directories.currentDirectory`. */
export function currentDirectory(): Path {
  return pathFrom((bytes) => kernel32().GetCurrentDirectoryW(ROOM, bytes));
}

/** See `Directories.setCurrentDirectory`. */
export function setCurrentDirectory(path: Path): void {
  invoke(() => rarer().SetCurrentDirectoryW(wideString(path)));
  runtime().noteDirectoryChange();
}

/** See `Directories.temporaryDirectory`. */
export function temporaryDirectory(): Path {
  return pathFrom((bytes) => rarer().GetTempPathW(ROOM, bytes)).replace(/(?<!:)\\$/, "");
}

/** `path` made absolute against the working directory. */
export function absolute(path: Path): Path {
  return windowsPaths.isAbsolute(path) ? path : windowsPaths.resolve(currentDirectory(), path);
}

/** Where an open file is, with every link resolved. */
export function finalPathOf(fd: Fd): Path {
  const { VOLUME_NAME_DOS } = Win32;
  return toPlainPath(pathFrom((bytes) => rarer().GetFinalPathNameByHandleW(BigInt(fd), bytes, ROOM, VOLUME_NAME_DOS)));
}
