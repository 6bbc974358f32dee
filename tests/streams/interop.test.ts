// The streams and sinks with what programs already use.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { gunzipSync } from "node:zlib";
import $ from "dax";
import { File, PathNotFoundException } from "../../mod.ts";
import { failure } from "../support/files.ts";
import { skip, test } from "../support/harness.ts";
import { bytesFrom } from "../support/texts.ts";

const content = bytesFrom(randomBytes(1_500_000));
const filesIn = (at) => [new File(at("source")).writeAsBytesSync(content), new File(at("target"))];
const needsTools = { skip: skip.onWindows("it takes gzip and sort") };

test("a Response takes openRead as its body, and its body pipes to a sink", async ({ at }) => {
  const [source, target] = filesIn(at);
  assert.deepEqual(bytesFrom(await new Response(source.openRead(5, 70_000)).arrayBuffer()), content.slice(5, 70_000));
  await new Response(source.openRead()).body.pipeTo(target.openWrite().writable);
  assert.deepEqual(target.readAsBytesSync(), content);
  const missing = new Response(new File(at("missing")).openRead());
  await assert.rejects(missing.text(), failure(PathNotFoundException, "ENOENT"));
});

test("a file goes through CompressionStream and back", async ({ at }) => {
  const [source, target] = filesIn(at);
  await source.openRead().pipeThrough(new CompressionStream("gzip")).pipeTo(target.openWrite().writable);
  assert.deepEqual(bytesFrom(gunzipSync(target.readAsBytesSync())), content);
  const chunks = await Array.fromAsync(target.openRead().pipeThrough(new DecompressionStream("gzip")));
  assert.deepEqual(bytesFrom(...chunks), content);
});

test("several streams pipe to one sink with preventClose", async ({ at }) => {
  const [source, target] = filesIn(at);
  const sink = target.openWrite();
  await source.openRead(0, 10).pipeTo(sink.writable, { preventClose: true });
  sink.write("between");
  await source.openRead(10).pipeTo(sink.writable);
  await sink.done;
  assert.deepEqual(target.readAsBytesSync(), bytesFrom(content.slice(0, 10), "between", content.slice(10)));
});

test("Node's streams convert from both, and feed addStream", async ({ at }) => {
  const [source, target] = filesIn(at);
  await pipeline(Readable.fromWeb(source.openRead()), Writable.fromWeb(target.openWrite().writable));
  await using sink = target.openWrite({ mode: "append" });
  await sink.addStream(Readable.from([content]));
  assert.deepEqual(target.readAsBytesSync(), bytesFrom(content, content));
});

test("dax reads a command's input from openRead, and writes its output to a sink", needsTools, async ({ at }) => {
  const [source, target] = filesIn(at);
  const sink = target.openWrite();
  await $`gzip -1`.stdin(source.openRead()).stdout(sink.writable);
  await sink.close();
  assert.deepEqual(bytesFrom(gunzipSync(target.readAsBytesSync())), content);
});

test("dax takes both as redirects", needsTools, async ({ at }) => {
  const [source, target] = [new File(at("source")).writeAsStringSync("b\na\n"), new File(at("target"))];
  const sink = target.openWrite();
  await $`sort < ${source.openRead()}`.stdout(sink.writable);
  await sink.close();
  const appending = target.openWrite({ mode: "append" });
  await $`echo c > ${appending.writable}`;
  await appending.close();
  assert.deepEqual(target.readAsLinesSync(), ["a", "b", "c"]);
});
