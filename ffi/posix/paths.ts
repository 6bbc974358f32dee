import { decodeName, encodeName } from "../names.ts";
import type { PathStyle } from "../path_style.ts";

const NEEDS_TIDYING = /\/\.?(\/|$)/;
const SAFE_IN_URL = /[\w/.~!$&'()*+,;=:@-]/;

function join(directory: string, name: string): string {
  return directory.endsWith("/") ? directory + name : `${directory}/${name}`;
}

function escapeByte(byte: number): string {
  const character = String.fromCharCode(byte);
  return SAFE_IN_URL.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
}

/** Paths on a POSIX system whose `PATH_MAX` is `maxLength`. */
export function posixPaths(maxLength: number): PathStyle {
  return {
    separator: "/",
    // A lone surrogate must not be taken for an escaped byte. The runtimes replace it in the same way.
    fromString: (text) => text.toWellFormed(),
    fromUrl(url) {
      if (url.hostname !== "") throw new TypeError(`a file URL cannot name the host '${url.hostname}' here`);
      if (/%2f/i.test(url.pathname)) throw new TypeError("a file URL cannot hold an escaped '/'");
      const binary = url.pathname.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
      return decodeName(Uint8Array.from(binary, (character) => character.charCodeAt(0)));
    },
    toUrl: (path) => new URL(`file://${Array.from(encodeName(path), escapeByte).join("")}`),
    isAbsolute: (path) => path.startsWith("/"),
    resolve: (base, path) => path.startsWith("/") ? path : join(base, path),
    join,
    parentOf(path) {
      let end = path.length;
      while (end > 0 && path[end - 1] === "/") end--;
      while (end > 0 && path[end - 1] !== "/") end--;
      while (end > 0 && path[end - 1] === "/") end--;
      return end > 0 ? path.slice(0, end) : path.startsWith("/") ? "/" : ".";
    },
    nameOf: (path) => path.slice(path.lastIndexOf("/") + 1),
    orderKey(path) {
      if (!NEEDS_TIDYING.test(path)) return path;
      return `/${path.split("/").filter((part) => part !== "" && part !== ".").join("/")}`;
    },
    fits: (path) => path.length * 3 < maxLength || encodeName(path).length < maxLength,
  };
}
