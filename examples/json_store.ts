// A JSON store that any number of processes can share: no update is lost, and a reader never sees half a file.
import assert from "node:assert/strict";
import { Directory, File, PathNotFoundException } from "../mod.ts";

class JsonStore<T> {
  readonly #file: File;
  readonly #initial: string;

  constructor(path: string, initial: T) {
    this.#file = new File(path);
    this.#initial = JSON.stringify(initial);
  }

  /** Needs no lock: every save replaces the file whole. */
  async read(): Promise<T> {
    try {
      return JSON.parse(await this.#file.readAsString());
    } catch (error) {
      if (error instanceof PathNotFoundException) return JSON.parse(this.#initial);
      throw error;
    }
  }

  /** Resolves once the change is on the disk. If `edit` throws, nothing changes. */
  async update(edit: (data: T) => void): Promise<void> {
    await this.#file.updateAsString((text) => {
      const data = JSON.parse(text ?? this.#initial);
      edit(data);
      return JSON.stringify(data, null, 2);
    }, { flush: true });
  }
}

const directory = await Directory.systemTemp.createTemp("json-store-");
try {
  const store = new JsonStore(`${directory.path}/tasks.json`, { tasks: [] as string[] });
  const titles = ["write", "test", "ship"];
  await Promise.all(titles.map((title) => store.update(({ tasks }) => tasks.push(title))));
  const stored = await store.read();
  assert.deepEqual(stored.tasks, titles);
  console.log(stored);
} finally {
  await directory.delete({ recursive: true });
}
