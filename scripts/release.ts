/** `deno task release [VERSION] --key FILE [FLAGS]`: writes a signed release folder. See docs/internals/releasing.md. */
import { existsSync, readdirSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import config from "../deno.json" with { type: "json" };
import { checkedUrl } from "./build/update_source.ts";
import { buildFiles, PLATFORMS } from "./release/files.ts";
import { notesFor } from "./release/notes.ts";
import { checkUpdate, publicHalf, signFolder } from "./release/sign.ts";
import { setVersion } from "./release/version.ts";
import { callerDir, fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";

const USAGE = "deno task release [VERSION] --key FILE [--url URL] [--out DIR] [--target TRIPLE]... " +
  "[--base IMAGE] [--complete]";

await runMain(async () => {
  const { values, positionals: [version = config.version, ...extra] } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      key: { type: "string" },
      url: { type: "string" },
      out: { type: "string" },
      target: { type: "string", multiple: true },
      base: { type: "string" },
      complete: { type: "boolean" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) return console.log(USAGE);
  if (!values.key || extra.length > 0) throw new Error(`a release takes one version, and a key to sign it\n  ${USAGE}`);
  if (!/^(0|[1-9]\d*)(\.(0|[1-9]\d*)){2}$/.test(version)) {
    throw new Error(`"${version}" is no version\n  Write three numbers, as in ${config.version}.`);
  }
  const unknown = values.target?.find((target) => !PLATFORMS.includes(target));
  if (unknown !== undefined) throw new Error(`astu is not made for "${unknown}"\n  Use ${PLATFORMS.join(", ")}.`);
  const out = values.out ? resolve(callerDir(), values.out) : fromRoot("dist", `release-${version}`);
  if (existsSync(out) && readdirSync(out).length > 0) {
    throw new Error(`${out} is not empty\n  Remove it, or name another folder with --out.`);
  }
  const notes = notesFor(await Deno.readTextFile(fromRoot("CHANGELOG.md")), version);
  const keyFile = resolve(callerDir(), values.key);
  const updates = { url: checkedUrl("--url", values.url), key: await publicHalf(keyFile) };

  for (const name of await setVersion(fromRoot(), config.version, version)) {
    console.error(`Set ${version} in ${name}`);
  }
  await Deno.mkdir(dirname(out), { recursive: true });
  // Beside the folder, which appears only once it is whole and signed.
  const dir = await Deno.makeTempDir({ dir: dirname(out), prefix: ".releasing-" });
  try {
    // This platform's executable is the one that can be tried, so it is always made, and first.
    const targets = [...new Set([Deno.build.target, ...values.target ?? PLATFORMS])];
    const missing = await buildFiles({ dir, version, targets, updates, base: values.base });
    if (values.complete && missing.length > 0) throw new Error(`not built: ${missing.join(", ")}`);
    await Deno.writeTextFile(join(dir, "NOTES.md"), notes);
    const list = await signFolder(dir, keyFile, updates.key);
    await checkUpdate(dir, version);
    await Deno.chmod(dir, 0o755);
    await Deno.rename(dir, out);
    console.log(list.trimEnd());
    console.error(`Signed ${out}${missing.length > 0 ? `, without ${missing.join(", ")}` : ""}`);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
});
