import assert from "node:assert/strict";
import { File, FileSystemException } from "../../mod.ts";
import { failure } from "../support/files.ts";
import { test, testTwins } from "../support/harness.ts";
import { assertReads, assertRefuses, bytesFrom, hex, malformed, unicode } from "../support/texts.ts";

const LINES = ["name,city", "José,Köln", "", " 👩‍🎨\u00a0\u2028\u0085\0\ufeff\ufffd "];

/** A word as each legacy encoding saves it, and the offset at which that stops being UTF-8. */
const LEGACY = [
  ["windows-1252", "5a6feb208093949f", "Zoë €“”Ÿ", 2],
  ["windows-1251", "cff0e8e2e5f2", "Привет", 0],
  ["koi8-r", "f0d2c9d7c5d4", "Привет", 0],
  ["iso-8859-2", "a3f364bc", "Łódź", 0],
  ["iso-8859-15", "31a4", "1€", 1],
  ["macintosh", "6361668e", "café", 3],
  ["shift_jis", "93fa967b955cb1", "日本表ｱ", 0],
  ["euc-jp", "c6fccbdc", "日本", 0],
  ["gbk", "d6d0cec4", "中文", 0],
  ["big5", "a4a4a4e5", "中文", 0],
  ["euc-kr", "c7d1b1db", "한글", 0],
];

const save = (path, ...parts) => new File(path).writeAsBytesSync(bytesFrom(...parts));

for (const [encoding, encode] of Object.entries(unicode)) {
  test(`${encoding} reads as the clean file does, with a mark or named, whatever its line ends`, async ({ at }) => {
    for (const end of ["\n", "\r\n", "\r"]) {
      for (const text of [LINES.join(end), LINES.join(end) + end]) {
        const marked = save(at("marked"), encode(`\ufeff${text}`));
        await assertReads(marked, text);
        await assertReads(marked, text, { encoding });
        await assertReads(save(at("bare"), encode(text)), text, { encoding });
        assert.deepEqual(await marked.readAsLines(), LINES);
      }
    }
  });

  test(`only the first ${encoding} mark is dropped, and a mark alone is an empty file`, async ({ at }) => {
    await assertReads(save(at("f"), encode("\ufeff\ufeffa")), "\ufeffa");
    await assertReads(save(at("f"), encode("\ufeff")), "");
  });

  testTwins(`an update keeps ${encoding}, its line ends, and its mark or the lack of one`, async ({ at, call }) => {
    const marked = save(at("marked"), encode("\ufeffé\r\n"));
    assert.equal(await call(marked, "updateAsString", (text) => `${text}😀`), "é\r\n😀");
    assert.deepEqual(marked.readAsBytesSync(), encode("\ufeffé\r\n😀"));
    const bare = save(at("bare"), encode("é"));
    await call(bare, "updateAsString", (text) => `${text}😀`, { encoding });
    assert.deepEqual(bare.readAsBytesSync(), encode("é😀"));
  });
}

test("an empty file has no lines, and each line end ends one", async ({ at }) => {
  for (const [text, lines] of [["", []], ["\n", [""]], ["\r\n\r", ["", ""]], ["a\n\rb\r\r\n", ["a", "", "b", ""]]]) {
    await assertReads(save(at("f"), text), text);
    assert.deepEqual(await new File(at("f")).readAsLines(), lines);
  }
});

test('"utf-16" leaves the byte order to the mark', async ({ at }) => {
  await assertReads(save(at("f"), hex("feff0041")), "A", { encoding: "utf-16" });
  await assertReads(save(at("f"), hex("4100")), "A", { encoding: "UTF-16" });
});

test("UTF-32 is refused by name, though its mark begins as UTF-16's does", async ({ at }) => {
  await assertRefuses(save(at("f"), hex("fffe000041000000")), /UTF-32.*`encoding` option/);
  await assertReads(new File(at("f")), "\0A\0", { encoding: "utf-16le" });
  await assertReads(save(at("f"), hex("fffe004e")), "一");
  await assertRefuses(save(at("f"), hex("0000feff00000041")), malformed("utf-8", 2));
});

for (const [encoding, digits, text, offset] of LEGACY) {
  test(`${encoding} reads when named, and otherwise the error names the option`, async ({ at }) => {
    const file = save(at("f"), "id\r\n", hex(digits), "\r\n");
    await assertReads(file, `id\r\n${text}\r\n`, { encoding });
    await assertRefuses(file, malformed("utf-8", 4 + offset));
  });
}

testTwins("an update writes a single-byte code page back, or changes nothing", async ({ at, call }) => {
  const options = { encoding: "windows-1252" };
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const file = save(at("f"), everyByte);
  await call(file, "updateAsString", (text) => `${text}€`, options);
  const unfit = failure(FileSystemException, undefined, /U\+0416 at offset 257 .*`encoding` option/);
  await assert.rejects(call(file, "updateAsString", (text) => `${text}Ж`, options), unfit);
  const unwritable = failure(RangeError, undefined, /updateAsBytes/);
  await assert.rejects(call(file, "updateAsString", () => "", { encoding: "sjis" }), unwritable);
  assert.deepEqual(file.readAsBytesSync(), bytesFrom(everyByte, [0x80]));
});

test("latin1 and ascii mean exactly those, under each of their labels", async ({ at }) => {
  const file = save(at("f"), hex("61809fff"));
  for (const encoding of ["latin1", " Latin1 ", "ISO-8859-1", "iso8859-1", "iso_8859-1", "l1"]) {
    await assertReads(file, "a\x80\x9f\xff", { encoding });
  }
  for (const encoding of ["ascii", "US-ASCII", "ansi_x3.4-1968"]) {
    await assertRefuses(file, malformed("ascii", 1), { encoding });
  }
  await assertReads(file, "a€Ÿÿ", { encoding: "cp1252" });
  await assertReads(save(at("f"), hex("efbbbf")), "ï»¿", { encoding: "latin1" });
});

test("a byte that a code page leaves out is malformed", async ({ at }) => {
  await assertRefuses(save(at("f"), hex("6162d2")), malformed("windows-1253", 2), { encoding: "windows-1253" });
});

test("a file that ends inside a mark or a character is malformed there", async ({ at }) => {
  const cases = [["ef", 0], ["efbb", 0], ["ff", 0], ["61e282", 1], ["efbbbf61f09f98", 4]];
  for (const [digits, offset] of cases) await assertRefuses(save(at("f"), hex(digits)), malformed("utf-8", offset));
  await assertRefuses(save(at("f"), hex("fffe00")), malformed("utf-16le", 2));
  await assertRefuses(save(at("f"), hex("fffe41003dd8")), malformed("utf-16le", 4));
});

test("a label that is none is refused before the file is looked at", async ({ at }) => {
  const file = new File(at("missing"));
  const readers = [
    (options) => file.readAsString(options),
    (options) => file.readAsLines(options),
    (options) => file.lines(options).next(),
    (options) => file.updateAsString(() => "", options),
  ];
  for (const read of readers) {
    for (const encoding of ["utf-7", "", "replacement", "constructor"]) {
      await assert.rejects(read({ encoding }), failure(RangeError, undefined, /^encoding/));
    }
    await assert.rejects(read({ encoding: 8 }), failure(TypeError, undefined, /^encoding/));
  }
});

testTwins("writing gives exact bytes with no mark, or an error with the offset", async ({ at, call }) => {
  const file = new File(at("f"));
  const written = { "utf-8": "61c280", "utf-16le": "61008000", "utf-16be": "00610080", latin1: "6180" };
  for (const [encoding, digits] of Object.entries(written)) {
    await call(file, "writeAsString", "a\x80", { encoding });
    assert.deepEqual(file.readAsBytesSync(), hex(digits));
  }
  for (
    const [encoding, text] of [["ascii", "abé"], ["latin1", "ab€"], ["utf-8", "😀\ud800"], ["utf-16be", "ab\udc00"]]
  ) {
    const unfit = failure(FileSystemException, undefined, /^Failed to encode .* at offset 2 .*`encoding` option/);
    await assert.rejects(call(file, "writeAsString", text, { encoding }), unfit);
  }
  await assert.rejects(call(file, "writeAsString", "a", { encoding: "gbk" }), failure(RangeError, undefined));
  assert.deepEqual(file.readAsBytesSync(), hex("6180"));
});
