/**
 * Memory handed to Windows: UTF-16 strings and addresses.
 * @module
 */
import { Struct } from "../struct.ts";
import { declare } from "./library.ts";

const ntdll = declare("ntdll.dll", {
  memmove: { parameters: ["buffer", "buffer", "u64"], result: "u64" },
});

/** The address of `struct`, good for as long as the caller holds it. */
export function addressOf(struct: Struct): bigint {
  // An empty move returns its destination.
  return ntdll().memmove(struct.bytes, struct.bytes, 0n);
}

/** Writes the code units of `text`, lone surrogates included, at `offset`. */
export function putWide(struct: Struct, offset: number, text: string): void {
  for (let at = 0; at < text.length; at++) struct.setUint16(offset + 2 * at, text.charCodeAt(at), true);
}

/** `text` as a string that ends in NUL. */
export function wideString(text: string): Uint8Array {
  const struct = new Struct(2 * text.length + 2);
  putWide(struct, 0, text);
  return struct.bytes;
}

/** The text in `byteLength` bytes at `offset`. `TextDecoder` would replace lone surrogates. */
export function wideIn(view: DataView, offset: number, byteLength: number): string {
  let text = "";
  for (let at = offset; at < offset + byteLength; at += 2) text += String.fromCharCode(view.getUint16(at, true));
  return text;
}
