import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import config from "../../deno.json" with { type: "json" };
import { LIST_NAME, releaseName } from "../../src/cli/self_update/release_list.ts";

/** Puts an executable into a release folder and its list, which keeps its other platforms and versions. Gives its line. */
export async function publish(executable: string, target: string, dir: string): Promise<string> {
  const name = releaseName(config.version, target);
  const content = await Deno.readFile(executable);
  const line = `${createHash("sha256").update(content).digest("hex")}  ${name}`;
  const list = join(dir, LIST_NAME);
  const others = (existsSync(list) ? await Deno.readTextFile(list) : "").split(/[\r\n]+/)
    .filter((other) => other !== "" && !other.endsWith(name));
  await Deno.mkdir(dir, { recursive: true });
  // The folder may be being served, so each file appears whole, and the list last.
  await Deno.writeFile(join(dir, `.${name}`), content, { mode: 0o755 });
  await Deno.rename(join(dir, `.${name}`), join(dir, name));
  await Deno.writeTextFile(`${list}.new`, `${[...others, line].join("\n")}\n`);
  await Deno.rename(`${list}.new`, list);
  return line;
}
