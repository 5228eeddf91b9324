import { existsSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "../root.ts";

/**
 * Undoes what npm does to itself in `npm install -g GIT_URL`. To prepare its temporary clone it runs a second
 * `npm install` there, which inherits `-g`, and so replaces the folder being installed with a link to the clone. The
 * package would be written through that link, and deleted with the clone.
 */
export async function repairGitInstall(): Promise<void> {
  const prefix = Deno.env.get("npm_config_global_prefix");
  // Only the second npm has this variable, so the link that `npm link` makes is left alone.
  if (!prefix || !Deno.env.has("_PACOTE_NO_PREPARE_")) return;
  const installed = join(prefix, "lib/node_modules/astu");
  if (!existsSync(installed) || await Deno.realPath(installed) !== await Deno.realPath(fromRoot())) return;

  await Deno.remove(installed);
  await Deno.mkdir(installed);
  // The folder that was replaced held the Deno that npm had fetched. This one is for the same machine.
  await Deno.mkdir(fromRoot("dist"), { recursive: true });
  await Deno.copyFile(Deno.execPath(), fromRoot("dist/deno"));
}
