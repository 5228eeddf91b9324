import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { tinyGuestObstacle } from "../../scripts/lab/vm/tiny_guest.ts";
import { PERMISSIONS } from "../../scripts/permissions.ts";
import { fromRoot } from "../../scripts/root.ts";
import { findPublished } from "../../src/vm/images/catalogue.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { checkOut, npm, REGISTRY, succeed } from "../support/package.ts";
import { tinyImage } from "../support/vm.ts";

const DENO = Deno.execPath();
const PAGES = readdirSync(fromRoot("docs/library")).map((name) => `docs/library/${name}`);

/** Writes each `ts` block of these files into the project, and gives the names. */
function writeExamples(fleet: Fleet, paths: string[]): string[] {
  return paths.flatMap((path) => {
    const text = Deno.readTextFileSync(fromRoot(path)).replace(/^ \* ?/gm, "");
    return Array.from(text.matchAll(/^```ts\n(.*?)^```/gms), ([, code], index) => {
      const name = `${path.replace(/\W+/g, "_")}${index + 1}.ts`;
      fleet.write(name, code);
      return name;
    });
  });
}

/** Puts the tiny guest in the cache as Debian's image, as the lab can fetch nothing. */
async function standInForDebian(fleet: Fleet): Promise<void> {
  const { file, diskAddress, checksumsAddress } = findPublished({ mirror: "mirror" });
  const disk = Deno.readFileSync(tinyImage().source);
  fleet.write(diskAddress, disk);
  fleet.write(checksumsAddress, `${createHash("sha512").update(disk).digest("hex")}  ${file}\n`);
  await succeed(fleet, [...fleet.command, "vm", "images", "--pull", "--mirror", "mirror"]);
}

async function assertExamplesRun(t: Deno.TestContext, fleet: Fleet, names: string[]): Promise<void> {
  const hasGuest = !tinyGuestObstacle();
  if (hasGuest) await standInForDebian(fleet);
  assert.ok(names.length >= Object.keys(config.exports).length);
  await succeed(fleet, [DENO, "check", "--quiet", ...names]);
  for (const name of names) {
    const argv = [DENO, "run", "--cached-only", ...PERMISSIONS, name];
    const fn = async () => void await succeed(fleet, argv, { timeoutMs: 400_000 });
    await t.step({ name, fn, ignore: name.includes("_vm_") && !hasGuest });
  }
}

Deno.test("a project outside the checkout runs the entry points' own examples from source", async (t) => {
  await using fleet = await startFleet(0, { sshdConfig: ["Subsystem sftp internal-sftp"] });
  // The lab can fetch nothing, and Deno asks the registry unless the lock file has the link as it would write it.
  const lock = JSON.parse(Deno.readTextFileSync(fromRoot("deno.lock")));
  const optionalDependencies = Object.entries(manifest.optionalDependencies).map((entry) => `npm:${entry.join("@")}`);
  const links = {
    [`jsr:astu@${config.version}`]: lock.workspace,
    [`npm:astu@${manifest.version}`]: { optionalDependencies },
  };
  fleet.write("deno.lock", JSON.stringify({ ...lock, workspace: { links } }));
  fleet.write("deno.json", JSON.stringify({ links: [await checkOut(fleet)] }));
  await assertExamplesRun(t, fleet, writeExamples(fleet, Object.values(config.exports)));
});

Deno.test("a project that has installed the package runs the manual's examples", async (t) => {
  await using fleet = await startFleet(0, { sshdConfig: ["Subsystem sftp internal-sftp"] });
  await npm(fleet, await checkOut(fleet), "pack", `--pack-destination=${fleet.dir}`);
  fleet.write("package.json", '{ "type": "module" }');
  await npm(fleet, ".", "install", "--omit=optional", `./astu-${manifest.version}.tgz`);
  await assertExamplesRun(t, fleet, writeExamples(fleet, PAGES));

  await t.step("every entry point is there, with one error class, and types that bite", async () => {
    const entries = Object.keys(config.exports).map((entry) => join("astu", entry));
    fleet.write(
      "all.ts",
      `${entries.map((entry, at) => `import { AstuError as E${at} } from "${entry}";`).join("\n")}
      import { connect } from "astu/ssh";
      // @ts-expect-error: this is an error only where the types were found.
      const _wrong: number = connect;
      console.log(new Set([${entries.map((_, at) => `E${at}`)}]).size);`,
    );
    assert.equal(
      await succeed(fleet, [DENO, "run", "--check", ...PERMISSIONS, "all.ts"], { env: { NO_COLOR: "1" } }),
      "1\n",
    );
  });

  await t.step("no type comes from a dependency, and no file names the registry", () => {
    const library = join(fleet.dir, "node_modules/astu/dist/npm/library");
    const files = readdirSync(library, { recursive: true, encoding: "utf8" }).filter((name) => /\.[jt]s$/.test(name));
    assert.ok(files.includes("ssh/mod.d.ts"));
    for (const name of files) {
      const text = Deno.readTextFileSync(join(library, name));
      if (name.endsWith(".d.ts")) assert.doesNotMatch(text, /(from |import\()"(?!\.|node:)/, name);
      assert.ok(!text.includes(new URL(REGISTRY).host), name);
    }
  });
});
