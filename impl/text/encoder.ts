/**
 * Text to bytes. What an encoding cannot hold is an error, never a replacement character.
 * @module
 */
import { paths } from "../../ffi/mod.ts";
import type { Path } from "../../ffi/os.ts";
import { MAX_SCRATCH, scratch, trimScratch } from "../bytes.ts";
import { FileSystemException } from "../exceptions.ts";

/** Bytes to write, or a checked string that stands for its UTF-8 and need not be encoded if it is never written. */
export type Payload = Uint8Array | string;

const encoder = new TextEncoder();
const LONE_SURROGATE = /\p{Surrogate}/u;

/** The bytes of a payload, for internal use. */
export function bytesOf(payload: Payload): Uint8Array {
  if (typeof payload !== "string") return payload;
  if (payload.length * 3 > MAX_SCRATCH) return encoder.encode(payload);
  const room = scratch(payload.length * 3);
  return trimScratch(room, encoder.encodeInto(payload, room).written);
}

function unencodable(text: string, offset: number, encoding: string, path: Path): FileSystemException {
  const character = `U+${text.codePointAt(offset)!.toString(16).toUpperCase().padStart(4, "0")} at offset ${offset}`;
  const advice = text.search(LONE_SURROGATE) === offset
    ? "is half of a surrogate pair, which no `encoding` option can hold: use toWellFormed()"
    : "is not in it: choose another with the `encoding` option";
  const message = `Failed to encode text using encoding '${encoding}': ${character} ${advice}`;
  return new FileSystemException(message, paths.fromString(path));
}

function encodeUtf16(text: string, littleEndian: boolean): Uint8Array {
  const bytes = scratch(text.length * 2);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let index = 0; index < text.length; index++) view.setUint16(2 * index, text.charCodeAt(index), littleEndian);
  return bytes;
}

/** A function that gives a code unit's byte in a single-byte encoding, if it has one. */
function byteFinder(encoding: string): (unit: number) => number | undefined {
  if (encoding === "ascii") return (unit) => unit < 0x80 ? unit : undefined;
  if (encoding === "latin1") return (unit) => unit < 0x100 ? unit : undefined;
  const characters = new TextDecoder(encoding).decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));
  const bytes = new Map(Array.from(characters, (character, byte) => [character.charCodeAt(0), byte]));
  bytes.delete(0xfffd);
  return (unit) => bytes.get(unit);
}

/** `text` in a Unicode or single-byte `encoding`, to be written to `path`. */
export function encodeText(text: string, encoding: string, path: Path): Payload {
  if (encoding.startsWith("utf-")) {
    if (!text.isWellFormed()) throw unencodable(text, text.search(LONE_SURROGATE), encoding, path);
    return encoding === "utf-8" ? text : encodeUtf16(text, encoding === "utf-16le");
  }
  const byteOf = byteFinder(encoding);
  const bytes = scratch(text.length);
  for (let index = 0; index < text.length; index++) {
    const byte = byteOf(text.charCodeAt(index));
    if (byte === undefined) throw unencodable(text, index, encoding, path);
    bytes[index] = byte;
  }
  return bytes;
}
