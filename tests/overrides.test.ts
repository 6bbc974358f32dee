import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Directory, File, FileStat, FileSystemEntity, IOOverrides, IOSink, Link } from "../mod.ts";
import { failure } from "./support/files.ts";
import { test, testTwins } from "./support/harness.ts";
import { bytesOf, sleep, textOf } from "./support/observing.ts";
import { run } from "./support/programs.ts";
import { exactly, plant } from "./support/trees.ts";

class FakeFile extends File {}
class FakeDirectory extends Directory {}
class FakeLink extends Link {}

const fakeFiles = { createFile: (path) => new FakeFile(path) };
const isFaked = () => new File("f") instanceof FakeFile;
const prefixing = (prefix) => ({ createFile: (path) => new File(prefix + path) });

test("a zone replaces the three constructors, and gives its body's result", () => {
  const hooks = {
    ...fakeFiles,
    createDirectory: (path) => new FakeDirectory(path),
    createLink: (path) => new FakeLink(path),
  };
  const make = () => [new File("a"), new Directory("b"), new Link("c"), new File("d/e").parent];
  const classesOf = (entities) => entities.map(({ constructor }) => constructor);
  assert.deepEqual(classesOf(IOOverrides.runZoned(make, hooks)), [FakeFile, FakeDirectory, FakeLink, FakeDirectory]);
  assert.deepEqual(classesOf(make()), [File, Directory, Link, Directory]);
});

test("a fake file keeps code under test off the disk", async ({ dir, at }) => {
  const contents = new Map([[at("in"), "a\nb"]]);
  class MemoryFile extends File {
    override readAsString = () => Promise.resolve(contents.get(this.path));
    override openWrite = () => new IOSink({ write: (bytes) => void contents.set(this.path, textOf(bytes)) });
  }
  async function joinLines() {
    await using sink = new File(at("out")).openWrite();
    sink.writeAll(await new File(at("in")).readAsLines(), "+");
  }
  await IOOverrides.runZoned(joinLines, { createFile: (path) => new MemoryFile(path) });
  assert.deepEqual([contents.get(at("out")), new Directory(dir).listSync()], ["a+b", []]);
});

test("URLs go through the hooks; raw paths and listed entries do not", async ({ dir, at }) => {
  plant(dir, "f");
  await IOOverrides.runZoned(async () => {
    assert.ok(File.fromUri(pathToFileURL(at("f"))) instanceof FakeFile);
    const [listed] = await Array.fromAsync(new Directory(dir).list());
    assert.deepEqual([listed.constructor, File.fromRawPath(bytesOf("f")).constructor], [File, File]);
  }, fakeFiles);
});

test("a zone follows awaits, timers and real I/O, and stays out of code beside it", async ({ at }) => {
  const real = new File(at("f"));
  async function watch() {
    const seen = [];
    for (const wait of [() => null, () => sleep(1), () => real.writeAsString("x"), () => real.readAsString()]) {
      await wait();
      seen.push(new File("f").path);
    }
    return [...new Set(seen)];
  }
  const zoned = ["a-", "b-"].map((prefix) => IOOverrides.runZoned(watch, prefixing(prefix)));
  assert.deepEqual(await Promise.all([...zoned, watch()]), [["a-f"], ["b-f"], ["f"]]);
});

test("an update's change runs in the zone of its own call", async ({ at }) => {
  const file = new File(at("f"));
  const update = () => file.updateAsString((text) => `${text ?? ""}${new File("f").path} `);
  const updates = [
    IOOverrides.runZoned(update, prefixing("a-")),
    update(),
    IOOverrides.runZoned(update, prefixing("b-")),
  ];
  IOOverrides.runZoned(() => file.lengthSync(), prefixing("sync-"));
  await Promise.all([...updates, IOOverrides.runZoned(update, prefixing("c-")), update()]);
  assert.equal(file.readAsStringSync(), "a-f f b-f c-f f ");
});

test("a sink's consumer runs in the zone in which the sink was made", async () => {
  const seen = [];
  const look = () => void seen.push(new File("f").path);
  const sink = IOOverrides.runZoned(() => new IOSink({ write: look, close: look }), prefixing("made-"));
  await IOOverrides.runZoned(() => (sink.write("x"), sink.close()), prefixing("used-"));
  assert.deepEqual(seen, ["made-f", "made-f"]);
});

test("inner zones win, and a hook sees only the zones outside its own", () => {
  const nested = (inner) => IOOverrides.runZoned(() => IOOverrides.runZoned(() => new File("f").path, inner), outer);
  const outer = prefixing("outer-");
  assert.equal(nested(prefixing("inner-")), "outer-inner-f");
  assert.equal(nested({}), "outer-f");
  assert.equal(nested(new IOOverrides()), "outer-f");
});

test("current is the innermost hooks, and a throw leaves the zone", () => {
  assert.equal(IOOverrides.runZoned(() => IOOverrides.current, fakeFiles), fakeFiles);
  const body = () => {
    throw "thrown";
  };
  assert.throws(() => IOOverrides.runZoned(body, fakeFiles), exactly("thrown"));
  assert.deepEqual([IOOverrides.current, isFaked()], [undefined, false]);
});

test("a subclass overrides some hooks, and the others do the real thing", async ({ dir, at }) => {
  class Recorder extends IOOverrides {
    paths = [];
    override async stat(path) {
      this.paths.push(path);
      await sleep(0);
      return super.stat(path);
    }
  }
  const recorder = new Recorder();
  await IOOverrides.runWithIOOverrides(async () => {
    assert.equal((await new File(at("f")).createSync().stat()).type, "file");
    assert.ok(await FileSystemEntity.isDirectory(dir) && FileSystemEntity.identicalSync(dir, dir));
    assert.ok(Directory.systemTemp.existsSync() && Directory.current.isAbsolute);
  }, recorder);
  assert.deepEqual(recorder.paths, [at("f")]);
});

test("the working and temporary directories can be faked", () => {
  const real = Directory.current.path;
  let current = `${real}-first`;
  const hooks = {
    getCurrentDirectory: () => new Directory(current),
    setCurrentDirectory: (path) => current = path,
    getSystemTempDirectory: () => new Directory("fake-temp"),
  };
  IOOverrides.runZoned(() => {
    Directory.current = new Directory(`${real}-second`);
    assert.equal(new File("f").absolute.parent.path, `${real}-second`);
    assert.equal(Directory.systemTemp.path, "fake-temp");
  }, hooks);
  assert.equal(Directory.current.path, real);
});

testTwins("stat, type and identical go to their hooks", async ({ dir, call }) => {
  const stat = FileStat.statSync(dir);
  const fakes = {
    stat: () => stat,
    fseGetType: (path, followLinks) => followLinks ? path : "link",
    fseIdentical: (first, second) => first + second === "ab",
  };
  const hooks = Object.fromEntries(
    Object.entries(fakes).flatMap((
      [name, fake],
    ) => [[`${name}Sync`, fake], [name, (...values) => Promise.resolve(fake(...values))]]),
  );
  await IOOverrides.runZoned(async () => {
    assert.equal(await call(FileStat, "stat", "missing"), stat);
    assert.equal(await call(new Link("missing"), "stat"), stat);
    assert.equal(await call(FileSystemEntity, "type", "pipe"), "pipe");
    for (const [method, path] of [["isFile", "file"], ["isDirectory", "directory"], ["isLink", "any"]]) {
      assert.equal(await call(FileSystemEntity, method, path), true);
    }
    assert.equal(await call(FileSystemEntity, "identical", "a", "b"), true);
  }, hooks);
});

test("bad hooks are a TypeError that names them", () => {
  assert.throws(() => IOOverrides.runZoned(isFaked, { stat: 1 }), failure(TypeError, undefined, /^hooks\.stat/));
  assert.throws(() => IOOverrides.runZoned(isFaked, null), failure(TypeError, undefined, /^hooks/));
  assert.throws(() => IOOverrides.runZoned(1, {}), failure(TypeError, undefined, /^body/));
  assert.throws(() => IOOverrides.global = 1, failure(TypeError, undefined, /^global/));
});

test("global hooks apply everywhere, beneath any zone's, until they are cleared", async ({ defer }) => {
  assert.deepEqual(await run(defer, "global_overrides"), ["global-f true", "global-zone-f false", "f false"]);
});
