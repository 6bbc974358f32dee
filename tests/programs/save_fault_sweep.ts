// Fails the first, the second, ... libc call of an operation, until a run meets no fault, and checks what each leaves.
// Sync twins run the bodies of the async calls, and do so on this thread, where libc can be wrapped.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";
import { runtime } from "../../ffi/runtime/mod.ts";
import { File, FileSystemException } from "../../mod.ts";
import { openDescriptors } from "../support/observing.ts";

const [dir, operationName] = process.argv.slice(2);
const ERRNO = { EINTR: 4, EIO: 5, ENOSPC: 28 };

/** Functions that make no system call, or none that can fail. */
const INFALLIBLE = /^(__errno_location|strerror|strlen|free|malloc|getpid|gete?[ug]id)$/;
/** Calls whose failure means that data may be lost. */
const VITAL = /^(write|fsync|rename\w*)$/;

let errno;
let fault;

function wrap(symbol, result, real) {
  if (INFALLIBLE.test(symbol)) return real;
  return (...values) => {
    if (fault === undefined || (fault.code === "short" && symbol !== "write")) return real(...values);
    const position = ++fault.calls;
    if (position < fault.at || (position > fault.at && !fault.lasts)) return real(...values);
    fault.hit.push(symbol);
    if (fault.code === "short") return real(values[0], values[1], 1n);
    // Linux releases the descriptor whatever it reports.
    if (symbol === "close") real(...values);
    errno[0] = ERRNO[fault.code];
    return { u64: 0n, i64: -1n }[result] ?? -1;
  };
}

const { bind } = runtime();
runtime().bind = (library, table) => {
  const bound = bind(library, table);
  if (table.locate) errno = new Int32Array(runtime().memoryAt(bound.locate(), 4));
  return Object.fromEntries(
    Object.entries(table).map(([key, { name = key, result }]) => [key, wrap(name, result, bound[key])]),
  );
};

const target = new File(`${dir}/target`);
const source = new File(`${dir}/source`);
const NEW = "new content";

const operations = {
  append: {
    run: () => target.writeAsStringSync(NEW, { mode: "append", flush: true }),
    result: (old) => (old ?? "") + NEW,
    mayLeave: (old, content) => content === old || (content?.startsWith(old ?? "") ?? false),
  },
  save: { run: () => target.writeAsStringSync(NEW, { atomic: true, flush: true }), result: () => NEW },
  update: { run: () => target.updateAsStringSync((old) => old + NEW, { flush: true }), result: (old) => old + NEW },
  copy: {
    run: () => source.copySync(target.path),
    result: () => NEW,
    // A copy is not atomic, but it leaves no part of a new file unless that cannot be removed.
    mayLeave: (old, content, lasts) =>
      [old, NEW].includes(content) || ((old !== null || lasts) && NEW.startsWith(content)),
  },
};

const operation = operations[operationName];
const contentNow = () => existsSync(target.path) ? readFileSync(target.path, "utf8") : null;
const litter = () => readdirSync(dir).filter((name) => name !== "target" && name !== "source");

function reset(old) {
  if (old === null) rmSync(target.path, { force: true });
  else writeFileSync(target.path, old);
}

/** Runs the operation under one fault, and gives the calls that it hit. */
function check(old, code, lasts, at) {
  reset(old);
  const hit = [];
  let error;
  fault = { code, lasts, at, calls: 0, hit };
  try {
    operation.run();
  } catch (thrown) {
    error = thrown;
  }
  fault = undefined;

  const story = JSON.stringify({ old, code, lasts, at, hit, error: error?.message, litter: litter() });
  const content = contentNow();
  if (error === undefined) {
    assert.equal(content, operation.result(old), story);
    assert.ok(code === "EINTR" || code === "short" || !hit.some((name) => VITAL.test(name)), `unheard: ${story}`);
  } else {
    assert.ok(error instanceof FileSystemException && error.code === code && code !== "EINTR", story);
    const whole = error.message.startsWith("Saved, but") ? operation.result(old) : old;
    assert.ok(operation.mayLeave?.(old, content, lasts) ?? content === whole, story);
  }
  assert.deepEqual(openDescriptors().filter((path) => path.startsWith(dir)), [], story);
  // Only a fault in the clean-up itself may leave something: the lock file, once the outcome is decided.
  const excused = (name) => lasts || (error === undefined && code in ERRNO && code !== "EINTR" && /lock$/.test(name));
  assert.deepEqual(litter().filter((name) => !excused(name)), [], story);

  if (lasts || litter().length > 0) {
    operation.run();
    assert.equal(contentNow(), operation.result(content), story);
    assert.deepEqual(litter(), [], story);
  }
  return hit;
}

writeFileSync(source.path, NEW);
operation.run();
const reached = new Set();
for (const old of ["old", null]) {
  for (const code of ["EIO", "ENOSPC", "EINTR", "short"]) {
    for (const lasts of code === "EINTR" ? [false] : [false, true]) {
      for (let at = 1, hit; (hit = check(old, code, lasts, at)).length > 0; at++) reached.add(hit[0]);
    }
  }
}
console.log([...reached].join("\n"));
