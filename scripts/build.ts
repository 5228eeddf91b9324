/** `deno task build [FLAGS]`: writes the single executable, and its release folder. See docs/install.md. */
import { dirname, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { bundle } from "./build/bundle.ts";
import { compile, RuntimeUnavailable } from "./build/compile.ts";
import { pack } from "./build/pack.ts";
import { publish } from "./build/publish.ts";
import { runMain } from "./run_main.ts";
import { callerDir, fromRoot } from "./root.ts";

async function build(
  output: string,
  target: string,
  timeoutMs: number,
  releaseUrl?: string,
): Promise<"compiled" | "packed"> {
  await Deno.mkdir(dirname(output), { recursive: true });
  // Beside the output, so that one rename replaces it, even while it runs.
  const staging = await Deno.makeTempDir({ dir: dirname(output), prefix: ".building-" });
  try {
    await bundle(join(staging, "bundle"));
    if (releaseUrl) {
      const setting = `globalThis.astuReleaseUrl = ${JSON.stringify(releaseUrl)};\n`;
      await Deno.writeTextFile(join(staging, "bundle/prelude.js"), setting, { append: true });
    }
    const executable = join(staging, target.includes("windows") ? "astu.exe" : "astu");
    const form = await compile(staging, executable, target, timeoutMs).then(
      () => "compiled" as const,
      async (error) => {
        if (!(error instanceof RuntimeUnavailable)) throw error;
        const reason = `Deno's runtime for ${target} cannot be downloaded (${error.message})`;
        if (target !== Deno.build.target) {
          throw new Error(`${reason}\n  The packed form holds this machine's Deno, so build on the other platform.`);
        }
        console.error(`${reason}.\nWriting the packed form instead.`);
        await pack(staging, executable);
        return "packed" as const;
      },
    );
    await Deno.rename(executable, output);
    return form;
  } finally {
    await Deno.remove(staging, { recursive: true });
  }
}

await runMain(async () => {
  const { values } = parseArgs({
    args: Deno.args,
    options: {
      target: { type: "string", default: Deno.build.target },
      output: { type: "string" },
      "release-dir": { type: "string" },
      "release-url": { type: "string" },
      "download-timeout": { type: "string", default: "30" },
    },
  });
  const timeoutMs = Math.ceil(Number(values["download-timeout"]) * 1000);
  if (!(timeoutMs > 0)) throw new Error("--download-timeout takes a number of seconds");
  const output = values.output ? resolve(callerDir(), values.output) : fromRoot("dist/astu");
  const releaseUrl = values["release-url"];
  if (releaseUrl !== undefined && !/^(https?:\/|file:)?\/[^@]+$/.test(releaseUrl)) {
    throw new Error("--release-url takes a URL with no password, or an absolute path");
  }
  const form = await build(output, values.target, timeoutMs, releaseUrl);
  console.error(`Wrote ${output} (${form}, ${Math.round((await Deno.stat(output)).size / 1e6)} MB)`);
  const releaseDir = values["release-dir"] ?? (values.output ? undefined : fromRoot("dist"));
  if (releaseDir) console.log(await publish(output, values.target, resolve(callerDir(), releaseDir)));
});
