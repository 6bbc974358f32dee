// Running the programs whose verdict the scripts pass on.
import $, { type CommandBuilder, type Path } from "dax";
import process from "node:process";

/** A program and its arguments. */
export type Words = (string | Path)[];

/** Dax gives the exit code 0 for a process that a signal ended, and a shell does not. Windows has no signals. */
const WATCHER = process.platform === "win32" ? [] : ["sh", "-c", '"$@"; exit $?', "sh"];

/** A dax command for which a crash is a failure. */
export function command(words: Words): CommandBuilder {
  return $`${[...WATCHER, ...words.map(String)]}`;
}

/** Runs a program in `folder` and gives its standard output. If it fails, the error holds all that it printed. */
export async function outputOf(folder: Path, words: Words, environment: Record<string, string> = {}): Promise<string> {
  const { code, stdout, stderr } = await command(words).cwd(folder).env({ NO_COLOR: "1", ...environment }).quiet()
    .noThrow();
  if (code !== 0) throw new Error(`${stdout}${stderr}Exited with code ${code}`);
  return stdout;
}

/** Runs a program in `folder`, and shows its output only if it fails. */
export async function succeed(folder: Path, words: Words, environment?: Record<string, string>): Promise<void> {
  await outputOf(folder, words, environment);
}
