// Text as bytes, made without the library, and every way in which the library reads it.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { FileSystemException } from "../../mod.ts";

export const bytesFrom = (...parts) => new Uint8Array(Buffer.concat(parts.map((part) => Buffer.from(part))));
export const hex = (digits) => bytesFrom(Buffer.from(digits, "hex"));

/** Encoders by name. */
export const unicode = {
  "utf-8": (text) => bytesFrom(text),
  "utf-16le": (text) => bytesFrom(Buffer.from(text, "utf16le")),
  "utf-16be": (text) => bytesFrom(Buffer.from(text, "utf16le").swap16()),
};

/** The rule for lines, stated another way than the library does. */
export const linesIn = (text) =>
  Array.from(text.matchAll(/([^\r\n]*)(?:\r\n|\r|\n)|([^\r\n]+)$/g), (m) => m[1] ?? m[2]);

const MULTI_BYTE = /big5|euc|gb|2022|jis/;

function readersOf(file, options) {
  const text = [() => file.readAsString(options), () => file.readAsStringSync(options)];
  if (!MULTI_BYTE.test(options?.encoding)) {
    text.push(() => file.updateAsString(() => {}, options), () => file.updateAsStringSync(() => {}, options));
  }
  const lines = [
    () => file.readAsLines(options),
    () => file.readAsLinesSync(options),
    () => Array.fromAsync(file.lines(options)),
  ];
  return { text, lines };
}

/** Asserts that every reader finds `expected` in the file. */
export async function assertReads(file, expected, options) {
  const { text, lines } = readersOf(file, options);
  for (const read of text) assert.equal(await read(), expected, `${options?.encoding}: ${read}`);
  for (const read of lines) assert.deepEqual(await read(), linesIn(expected), `${options?.encoding}: ${read}`);
}

/** Asserts that every reader refuses the file with a message that matches. */
export async function assertRefuses(file, message, options) {
  for (const read of Object.values(readersOf(file, options)).flat()) {
    await assert.rejects(Promise.resolve().then(read), (error) => {
      assert.deepEqual([error.constructor, error.path, error.osError], [FileSystemException, file.path, undefined]);
      assert.match(error.message, message);
      return true;
    });
  }
}

/** The message for malformed input. */
export function malformed(encoding, offset) {
  return new RegExp(`^Failed to decode data using encoding '${encoding}'.* offset ${offset}\\. .*\`encoding\` option`);
}
