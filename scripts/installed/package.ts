// The package as it would be released, made from a copy of the working tree. Nothing is published.
import $, { type Path } from "dax";
import assert from "node:assert/strict";
import { filesIn, root, step } from "../checkout.ts";
import { command, outputOf, succeed } from "../commands.ts";

const ENTRY_POINTS = ["mod.ts", "deno.ts", "bun.ts"];

/** Copies the working tree, uncommitted changes included, and makes the copy a git repository. */
export async function copyWorkingTree(copy: Path): Promise<Path> {
  const listed = await outputOf(root, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const path of listed.split("\0").filter((path) => root.join(path).isFileSync())) {
    await copy.join(path).write(await root.join(path).readBytes());
  }
  const settings = ["user.name=Test", "user.email=test@example.invalid", "commit.gpgsign=false"];
  const git = ["git", ...settings.flatMap((setting) => ["-c", setting])];
  for (const words of [["init"], ["add", "--all"], ["commit", "--message", "Copy"]]) {
    await succeed(copy, [...git, ...words]);
  }
  return copy;
}

/** Packs the copy, and gives the tarball. */
export async function pack(copy: Path, destination: Path): Promise<Path> {
  const name = await outputOf(copy, ["npm", "pack", "--silent", "--pack-destination", destination]);
  return destination.join(name.trim());
}

/** Checks what the two kinds of package hold, and that JSR would take its one. */
export async function testPackage(copy: Path, tarball: Path): Promise<void> {
  const needed = [...ENTRY_POINTS, ...filesIn(copy, "{ffi,impl}/**/*.ts", "{README.md,LICENSE}")];

  await step("the tarball holds only what users need", async () => {
    const packed = (await $`tar -tzf ${tarball}`.lines()).map((path) => path.replace("package/", ""));
    assert.deepEqual(packed.sort(), [...needed, "package.json", ...filesIn(copy, "types/**/*.d.ts")].sort());
  });

  await step("deno publish --dry-run finds no slow types, and takes only what users need", async () => {
    const { code, combined } = await command(["deno", "publish", "--dry-run"]).cwd(copy).env("NO_COLOR", "1").quiet()
      .captureCombined()
      .noThrow();
    assert.equal(code, 0, combined);
    assert.doesNotMatch(combined, /warning/i);
    const listed = Array.from(
      combined.matchAll(/^ +(file:\S+) \(/gm),
      ([, url]) => copy.relative($.path(new URL(url))),
    );
    assert.deepEqual(listed.sort(), [...needed, "deno.json"].sort());
  });

  await step("deno doc --lint", () => succeed(copy, ["deno", "doc", "--lint", ...ENTRY_POINTS]));
}
