import { createHash } from "node:crypto";
import { existsSync, globSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { runInLab } from "../lab/enter.ts";
import { fromRoot } from "../root.ts";

const INPUTS = ["src/**", "main.ts", "deno.json", "deno.lock", "scripts/build/**", "scripts/permissions.ts"];
const BUILDS = fromRoot("dist/tests");

function hashInputs(): string {
  const hash = createHash("sha256").update(Deno.version.deno);
  for (const name of globSync(INPUTS, { cwd: fromRoot() }).sort()) {
    if (statSync(fromRoot(name)).isFile()) hash.update(`\0${name}\0`).update(Deno.readFileSync(fromRoot(name)));
  }
  return hash.digest("hex").slice(0, 16);
}

function removeUnusedBuilds(): void {
  for (const name of readdirSync(BUILDS)) {
    if (!existsSync(join(BUILDS, name, "in-use"))) continue;
    using inUse = Deno.openSync(join(BUILDS, name, "in-use"), { write: true });
    if (inUse.tryLockSync(true)) Deno.removeSync(join(BUILDS, name), { recursive: true });
  }
}

/** The executable of the source as it is now, built unless an earlier run has. No other run deletes it until disposal. */
export async function provideExecutable(): Promise<{ readonly path: string } & Disposable> {
  await Deno.mkdir(BUILDS, { recursive: true });
  using building = await Deno.open(`${BUILDS}.lock`, { create: true, write: true });
  await building.lock(true);
  const dir = join(BUILDS, hashInputs());
  await Deno.mkdir(dir, { recursive: true });
  const inUse = await Deno.open(join(dir, "in-use"), { create: true, write: true });
  await inUse.lock(false);
  removeUnusedBuilds();

  const path = join(dir, "astu");
  const build = [Deno.execPath(), "run", "--allow-all", fromRoot("scripts/tests/build.ts"), dir];
  if (!existsSync(path) && await runInLab(build, fromRoot()) !== 0) throw new Error("the build failed");
  return { path, [Symbol.dispose]: () => inUse.close() };
}
