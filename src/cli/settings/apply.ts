import { absolutePath } from "../../base/absolute_path.ts";
import { configDir } from "../../base/config_dir.ts";
import { AstuError } from "../../base/error.ts";
import { exists } from "../../base/files.ts";
import type { Arguments } from "../arguments.ts";
import type { Command } from "../command.ts";
import type { Flag } from "../flag.ts";
import { PROFILE } from "../flags/global.ts";

type Env = Readonly<Record<string, string>>;

/** Where the settings file is, or would be. */
export function settingsPath(env: Env): string | undefined {
  if (env.ASTU_CONFIG) return env.ASTU_CONFIG === "none" ? undefined : absolutePath(env.ASTU_CONFIG);
  const folder = configDir(env);
  return folder && ([`${folder}/config.yml`, `${folder}/config.yaml`].find(exists) ?? `${folder}/config.yml`);
}

/**
 * Adds what the settings file says of these flags, where neither the command line nor the environment has spoken. A
 * default that is the command's own stands, so that a timeout meant for `run` does not cut an upgrade short.
 */
export async function applySettings(
  args: Arguments,
  command: Command,
  flags: readonly Flag[],
  env: Env,
): Promise<void> {
  const [path, profile] = [settingsPath(env), args.get(PROFILE)];
  if (path === undefined || !(env.ASTU_CONFIG || exists(path))) {
    if (profile === undefined) return;
    throw new AstuError("CONFIG_NOT_FOUND", `there is no settings file to hold the profile ${profile}`, {
      suggestion: `Write ${path ?? "one"}, or name one with ASTU_CONFIG.`,
    });
  }
  const { readSettings } = await import("./read.ts");
  const spoken = new Set(args.given.map(({ flag }) => flag.long));
  for (const { flag, texts, source } of await readSettings(path, profile, env.HOME)) {
    if (!flags.includes(flag) || command.defaults?.has(flag)) continue;
    if ([flag.long, ...flag.settingYieldsTo ?? []].some((name) => spoken.has(name))) continue;
    for (const text of texts) args.add(flag, text, flag.long, source);
  }
}
