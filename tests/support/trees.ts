// Making and looking at directory trees, and the errors met in them.
import assert from "node:assert/strict";
import { paths } from "../../ffi/mod.ts";
import { Directory, File, Link } from "../../mod.ts";
import { openDescriptors } from "./observing.ts";

/** Makes entries under `root`, each spelled "a/file", "a/directory/" or "a/link -> target". */
export function plant(root, ...entries) {
  for (const entry of entries) {
    const [name, target] = entry.split(" -> ");
    const path = name.split("/").filter(Boolean).reduce(paths.join, root);
    if (target !== undefined) new Link(path).createSync(target, { recursive: true });
    else new (name.endsWith("/") ? Directory : File)(path).createSync({ recursive: true });
  }
}

/** Fills `directory` with files whose long names take many batches to list, and gives the names. */
export function crowd(directory, count) {
  const names = Array.from({ length: count }, (_, index) => `${index}`.padStart(120, "n"));
  new Directory(directory).createSync({ recursive: true });
  for (const name of names) new File(paths.join(directory, name)).createSync({ exclusive: true });
  return names;
}

/** An entity's path from `root`, marked as `ls -F` would: "file", "directory/" or "link@". */
export function spelled(root, entity) {
  const mark = entity instanceof Directory ? "/" : entity instanceof Link ? "@" : "";
  return entity.path.slice(root.length + 1).replaceAll(paths.separator, "/") + mark;
}

/** All that is under `root`, sorted. */
export function contentOf(root) {
  const entities = new Directory(root).listSync({ recursive: true, followLinks: false });
  return entities.map((entity) => spelled(root, entity)).sort();
}

/** The descriptors that this process holds in or below `root`. */
export const heldUnder = (root) => openDescriptors().filter((target) => target.startsWith(root));

/** For `assert.rejects`: this very value. */
export const exactly = (expected) => (error) => (assert.equal(error, expected), true);

/** Holds up all calls on the file's path until the returned function is called. */
export async function occupy(file) {
  const [begun, released] = [Promise.withResolvers(), Promise.withResolvers()];
  const update = file.updateAsBytes(() => (begun.resolve(), released.promise));
  await begun.promise;
  return () => (released.resolve(), update);
}
