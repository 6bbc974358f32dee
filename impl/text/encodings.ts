/**
 * The `encoding` option: from a caller's label to the one name by which the rest of the library knows it.
 * @module
 */
import { checkString, shown } from "../arguments.ts";

const WRITABLE = ["utf-8", "utf-16le", "utf-16be", "latin1", "ascii"];

/** The byte-order mark of each encoding that has one. */
export const MARKS: Readonly<Record<string, readonly number[] | undefined>> = {
  "utf-8": [0xef, 0xbb, 0xbf],
  "utf-16le": [0xff, 0xfe],
  "utf-16be": [0xfe, 0xff],
};

function nameOf(label: string): string | undefined {
  if (WRITABLE.includes(label)) return label;
  try {
    const { encoding } = new TextDecoder(label);
    if (encoding !== "windows-1252" || label.includes("1252")) return encoding;
    // `TextDecoder` takes every label of ASCII and Latin-1 for windows-1252. Here they mean what they say.
    return /ascii|ansi/i.test(label) ? "ascii" : "latin1";
  } catch {
    return undefined;
  }
}

/** The encoding to read with; undefined leaves it to the byte-order mark. */
export function checkReadEncoding(label: unknown): string | undefined {
  if (label === undefined) return undefined;
  const name = nameOf(checkString(label, "encoding"));
  if (name === undefined) throw new RangeError(`encoding must be a label that TextDecoder takes, not ${shown(label)}`);
  return name;
}

/** The encoding to write with. */
export function checkWriteEncoding(label: unknown): string {
  if (label === undefined) return "utf-8";
  const name = nameOf(checkString(label, "encoding"));
  if (name !== undefined && WRITABLE.includes(name)) return name;
  throw new RangeError(`encoding must be one of ${WRITABLE.join(", ")} for writing, not ${shown(label)}`);
}

const MULTI_BYTE = ["big5", "euc-jp", "euc-kr", "gb18030", "gbk", "iso-2022-jp", "shift_jis"];

/** The encoding to read with and then write back, which may also be a single-byte code page. */
export function checkUpdateEncoding(label: unknown): string | undefined {
  const name = checkReadEncoding(label);
  if (name === undefined || !MULTI_BYTE.includes(name)) return name;
  throw new RangeError(`encoding ${shown(label)} can be read but not written: use updateAsBytes`);
}
