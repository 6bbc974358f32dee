import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { File, FileSystemException, IOService } from "../../mod.ts";
import { test, testTwins } from "../support/harness.ts";
import { handlesOn, kernelWaiterOn, namesIn, ofClass } from "../support/locking.ts";

const hexOf = (file) => Buffer.from(file.readAsBytesSync()).toString("hex");

testTwins("change gets null for a missing file, and undefined writes nothing", async ({ dir, at, call }) => {
  const file = new File(at("f"));
  assert.equal(await call(file, "updateAsString", (text) => assert.equal(text, null)), null);
  assert.deepEqual(namesIn(dir), []);
  assert.equal(await call(file, "updateAsString", () => ""), "");
  assert.equal(await call(file, "updateAsString", (text) => `[${text}]`, { flush: true }), "[]");
  await file.setLastModified(new Date(1e12));
  assert.equal(await call(file, "updateAsString", () => {}), "[]");
  assert.deepEqual([await file.lastModified(), namesIn(dir)], [new Date(1e12), ["f"]]);
});

testTwins("bytes that change alters and does not return are not reported", async ({ at, call }) => {
  const file = await new File(at("f")).writeAsBytes(Uint8Array.of(1, 2));
  assert.deepEqual(await call(file, "updateAsBytes", (bytes) => void bytes.fill(0)), Uint8Array.of(1, 2));
  assert.deepEqual(await call(file, "updateAsBytes", (bytes) => bytes.reverse()), Uint8Array.of(2, 1));
  assert.equal(hexOf(file), "0201");
});

testTwins("a change that throws or returns the wrong type leaves things as they were", async ({ dir, at, call }) => {
  const file = await new File(at("f")).writeAsString("old");
  const thrown = new Error("mine");
  const throwing = () => {
    throw thrown;
  };
  for (const target of [file, new File(at("missing"))]) {
    await assert.rejects(call(target, "updateAsString", throwing), (error) => error === thrown);
    await assert.rejects(
      call(target, "updateAsString", () => null),
      ofClass(TypeError, { message: /return undefined/ }),
    );
    await assert.rejects(call(target, "updateAsBytes", () => "text"), ofClass(TypeError, { message: /change/ }));
    await assert.rejects(call(target, "updateAsString", "text"), ofClass(TypeError, { message: /change/ }));
  }
  assert.deepEqual(namesIn(dir), ["f"]);
  assert.equal(await call(file, "updateAsString", (text) => `${text}er`), "older");
});

test("a sync update refuses an async change", ({ dir, at }) => {
  const update = () => new File(at("f")).updateAsStringSync(() => Promise.resolve("new"));
  assert.throws(update, ofClass(TypeError, { message: /must not be async/ }));
  assert.deepEqual(namesIn(dir), []);
});

test("updates run in call order, whatever becomes of each", async ({ at }) => {
  const file = new File(at("f"));
  const all = Promise.allSettled([..."abcdef"].map((letter) =>
    new File(file.path).updateAsString(async (text) => {
      await new File(at("other")).writeAsString(letter);
      if (letter === "c") throw new Error("not this one");
      return (text ?? "") + letter;
    })
  ));
  await IOService.drain();
  assert.equal(file.readAsStringSync(), "abdef");
  assert.deepEqual((await all).map(({ value }) => value), ["a", "ab", undefined, "abd", "abde", "abdef"]);
});

for (
  const [kind, before, after, encoding] of [
    ["UTF-8", "61", "61c3a9"],
    ["UTF-8 with a mark", "efbbbf61", "efbbbf61c3a9"],
    ["nothing but a mark", "fffe", "fffee900"],
    ["UTF-16LE", "fffe6100", "fffe6100e900"],
    ["UTF-16BE", "feff0061", "feff006100e9"],
    ["UTF-16BE without a mark", "0061", "006100e9", "utf-16be"],
    ["Latin-1", "80", "80e9", "latin1"],
    ["a code page", "80", "80e9", "windows-1252"],
  ]
) {
  testTwins(`a file of ${kind} keeps its encoding`, async ({ at, call }) => {
    const file = await new File(at("f")).writeAsBytes(Buffer.from(before, "hex"));
    const result = await call(file, "updateAsString", (text) => `${text}é`, { encoding });
    assert.equal(hexOf(file), after);
    assert.equal(result, await file.readAsString({ encoding }));
  });
}

testTwins("text that cannot be read or written back leaves the file alone", async ({ dir, at, call }) => {
  const file = await new File(at("f")).writeAsBytes(Uint8Array.of(0x61, 0xe9));
  const refusal = ofClass(FileSystemException, { message: /`encoding`/ });
  await assert.rejects(call(file, "updateAsString", () => "new"), refusal);
  await assert.rejects(call(file, "updateAsString", () => "語", { encoding: "latin1" }), refusal);
  assert.deepEqual([hexOf(file), namesIn(dir)], ["61e9", ["f"]]);
});

test("an abort ends an update that is queued, or waits for the lock", async ({ at, defer }) => {
  const file = await new File(at("f")).writeAsString("old");
  const holder = handlesOn(defer, at(".f.filewright-lock"), 1)[0].flockSync();
  const controllers = [new AbortController(), new AbortController()];
  const updates = controllers.map(({ signal }) => file.updateAsString(() => "aborted", { signal }));
  await kernelWaiterOn(holder.path);
  for (const index of [1, 0]) {
    controllers[index].abort(index);
    await assert.rejects(updates[index], (reason) => reason === index);
  }
  assert.equal(await new File(holder.path).exists(), true, "the holder's lock file stays");
  await holder.close();
  assert.equal(file.updateAsStringSync((text) => `${text}er`), "older");
});

test("an abort during change saves nothing, and does not wait for it", async ({ dir, at }) => {
  const file = await new File(at("f")).writeAsString("old");
  for (const result of ["aborted", new Promise(() => {})]) {
    const controller = new AbortController();
    const update = file.updateAsString(() => (controller.abort("stop"), result), { signal: controller.signal });
    await assert.rejects(update, (reason) => reason === "stop");
    assert.deepEqual([file.readAsStringSync(), namesIn(dir)], ["old", ["f"]]);
  }
});
