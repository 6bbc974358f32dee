import { paths } from "../ffi/mod.ts";
import { decodeName, encodeName } from "../ffi/names.ts";
import type { Path } from "../ffi/os.ts";
import { shown, wrongType } from "./arguments.ts";
import { checkBytes, isBytes } from "./bytes.ts";

/** A path: a string, a `file:` URL, or the bytes of a name that is not UTF-8. */
export type PathLike = string | URL | Uint8Array;

/** Windows' limit, the highest of any platform. It also bounds the room that a request needs on its way to a port. */
const MAX_PATH_LENGTH = 32_767;

/** The path that a caller's argument stands for. */
export function checkPath(value: unknown, name: string): Path {
  const path = typeof value === "string" ? paths.fromString(value) : fromObject(value, name);
  if (path.includes("\0")) throw new TypeError(`${name} must not contain a NUL character: ${shown(path)}`);
  if (path.length > MAX_PATH_LENGTH) {
    throw new RangeError(`${name} must have at most ${MAX_PATH_LENGTH} characters, not ${path.length}: ${shown(path)}`);
  }
  return path;
}

function fromObject(value: unknown, name: string): Path {
  if (isBytes(value)) return decodeName(checkBytes(value, name));
  if (!(value instanceof URL)) throw wrongType(name, "a string, a file URL or a Uint8Array", value);
  if (value.protocol !== "file:") throw wrongType(name, "a file URL", value.href);
  try {
    return paths.fromUrl(value);
  } catch (cause) {
    throw new TypeError(`${name} is not usable: ${(cause as Error).message}`, { cause });
  }
}

/** The inverse of {@link checkPath}: a string wherever that loses nothing. */
export function toPathLike(path: Path): string | Uint8Array {
  return paths.fromString(path) === path ? path : encodeName(path);
}
