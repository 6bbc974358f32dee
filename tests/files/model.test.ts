// Random mixes of sync, awaited and un-awaited calls must give what a model gives that runs each at once.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Directory, File, FileSystemException } from "../../mod.ts";
import { MiB } from "../support/files.ts";
import { emulator, test } from "../support/harness.ts";
import { bytesOf, textOf } from "../support/observing.ts";

const SETTINGS = { seed: 20_261_218, numRuns: emulator ? 15 : 120 };
const NAMES = ["a", "b", "c"];

const manners = fc.constantFrom("sync", "awaited", "unawaited", "unawaited", "unawaited", "unawaited", "afterTimer");
const texts = fc.oneof(
  { weight: 40, arbitrary: fc.stringMatching(/^[a-z]{0,12}$/) },
  { weight: 1, arbitrary: fc.constantFrom(20_000, 400_000, MiB + 1).map((size) => "".padEnd(size, "0123456")) },
);

/** A result as a plain value, with long texts cut down to what tells them apart. */
function plain(result) {
  if (result instanceof Uint8Array) return plain(textOf(result));
  if (typeof result === "string") return result.replace(/(0123456){9,}|\0{99,}/g, (run) => `<${run.length}>`);
  return typeof result === "object" ? undefined : result;
}

function codeOf(error) {
  if (!(error instanceof FileSystemException)) throw error;
  return error.code;
}

/** Makes the call in the given manner, and adds a promise of its outcome to `outcomes`. */
async function perform(outcomes, manner, target, method, values) {
  if (manner === "afterTimer") await new Promise((resolve) => setTimeout(resolve));
  const result = manner === "sync"
    ? new Promise((resolve) => resolve(target[`${method}Sync`](...values)))
    : target[method](...values);
  outcomes.push(result.then(plain, codeOf));
  if (manner === "awaited") await outcomes.at(-1);
}

const overlaid = (old, text, at) =>
  text === "" ? old : old.padEnd(at, "\0").slice(0, at) + text + old.slice(at + text.length);

/** Each takes the contents by name and the call's own name and arguments, and gives the result or the error code. */
const pathModel = {
  exists: (files, name) => files.has(name),
  length: (files, name) => files.get(name)?.length ?? "ENOENT",
  readAsString: (files, name) => files.get(name) ?? "ENOENT",
  delete: (files, name) => files.delete(name) ? undefined : "ENOENT",
  create(files, name, { exclusive }) {
    if (!files.has(name)) files.set(name, "");
    else if (exclusive) return "EEXIST";
  },
  writeAsString(files, name, text, { mode }) {
    const old = mode === "write" ? "" : files.get(name) ?? "";
    files.set(name, overlaid(old, text, mode === "append" ? old.length : 0));
  },
  writeAsBytes: (files, name, bytes, options) => pathModel.writeAsString(files, name, textOf(bytes), options),
  copy: (files, name, to) => files.has(name) ? void files.set(to, files.get(name)) : "ENOENT",
  rename(files, name, to) {
    if (!files.has(name)) return "ENOENT";
    if (to !== name) files.set(to, files.get(name)).delete(name);
  },
};

const calling = (method, ...values) => fc.tuple(fc.constant(method), ...values);
const names = fc.constantFrom(...NAMES);
const writeOptions = fc.record({
  mode: fc.constantFrom("write", "write", "append", "append", "append", "readWrite"),
  flush: fc.nat(30).map((number) => number === 7),
});
const pathCalls = fc.oneof(
  { weight: 4, arbitrary: calling("writeAsString", texts, writeOptions) },
  { weight: 2, arbitrary: calling("writeAsBytes", texts.map(bytesOf), writeOptions) },
  ...["exists", "length", "readAsString", "readAsString", "delete"].map((method) => calling(method)),
  calling("create", fc.record({ exclusive: fc.boolean() })),
  calling("copy", names),
  calling("rename", names),
);
const scripts = (step) => fc.array(step, { maxLength: 50, size: "max" });

test("random calls on three paths act as if each had been awaited", async ({ at }) => {
  let runs = 0;
  const property = fc.asyncProperty(scripts(fc.tuple(manners, names, pathCalls)), async (script) => {
    const folder = `${runs++}`;
    new Directory(at(folder)).createSync();
    const [files, expected, outcomes] = [new Map(), [], []];
    for (const [manner, name, [method, ...values]] of [...script, ...NAMES.map((n) => ["sync", n, ["readAsString"]])]) {
      expected.push(plain(pathModel[method](files, name, ...values)));
      const real = method === "copy" || method === "rename" ? [at(folder, values[0])] : values;
      const performed = perform(outcomes, manner, new File(at(folder, name)), method, real);
      if (manner === "awaited" || manner === "afterTimer") await performed;
    }
    assert.deepEqual(await Promise.all(outcomes), expected);
    new Directory(at(folder)).deleteSync({ recursive: true });
  });
  await fc.assert(property, SETTINGS);
});

/** Each takes the file's state and the call's arguments, and gives the result or the error code. */
const handleModel = {
  length: (file) => file.text.length,
  position: (file) => file.position,
  setPosition: (file, position) => void (file.position = position),
  truncate: (file, length) => void (file.text = file.text.padEnd(length, "\0").slice(0, length)),
  read(file, count) {
    const text = file.text.slice(file.position, file.position + count);
    file.position += text.length;
    return text;
  },
  readByte: (file) => handleModel.read(file, 1).codePointAt(0) ?? -1,
  writeString(file, text) {
    if (file.appends && text !== "") file.position = file.text.length;
    file.text = overlaid(file.text, text, file.position);
    file.position += text.length;
  },
  writeAt: (file, bytes, at) => file.appends ? "EINVAL" : void (file.text = overlaid(file.text, textOf(bytes), at)),
};

const handleCalls = fc.oneof(
  { weight: 2, arbitrary: calling("writeString", texts) },
  calling("writeAt", texts.map(bytesOf), fc.nat(60)),
  ...["length", "position", "readByte"].map((method) => calling(method)),
  ...["setPosition", "truncate", "read"].map((method) => calling(method, fc.nat(60))),
  calling("read", fc.constant(2 * MiB)),
);

test("random calls on a handle act as if each had been awaited", async ({ at }) => {
  const property = fc.asyncProperty(fc.boolean(), scripts(fc.tuple(manners, handleCalls)), async (appends, script) => {
    const file = new File(at("f")).writeAsStringSync("");
    await using handle = file.openSync({ mode: appends ? "append" : "readWrite" });
    const [model, expected, outcomes] = [{ text: "", position: 0, appends }, [], []];
    for (const [manner, [method, ...values]] of script) {
      if (manner === "sync") await Promise.all(outcomes);
      expected.push(plain(handleModel[method](model, ...values)));
      const performed = perform(outcomes, manner, handle, method, values);
      if (manner === "awaited" || manner === "afterTimer") await performed;
    }
    assert.deepEqual(await Promise.all(outcomes), expected);
    assert.equal(plain(file.readAsStringSync()), plain(model.text));
  });
  await fc.assert(property, SETTINGS);
});
