import { exists } from "../../base/files.ts";
import { redact } from "../../base/redact.ts";
import { tableText } from "../../views/formats/table.ts";
import type { Given } from "../arguments.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { GLOBAL_FLAGS, PROFILE } from "../flags/global.ts";
import { settingsPath } from "../settings/apply.ts";
import { PREFERENCES } from "../settings/preferences.ts";

const COLUMNS = ["setting", "value", "source"] as const;

export const command: Command = {
  description: "Show each setting's value, and where it comes from. A flag beats the environment, which beats a " +
    "profile, which beats the rest of the settings file.",
  flagGroups: [{ title: "Settings", flags: PREFERENCES.filter((flag) => !GLOBAL_FLAGS.flags.includes(flag)) }],
  opensStoreItself: true,
  examples: ["astu config", "astu config --profile prod"],
  run(args, { out, env }) {
    const path = settingsPath(env);
    const file = path !== undefined && exists(path) ? path : null;
    const records = PREFERENCES.map((flag) => {
      const all = args.given.filter((given) => given.flag === flag);
      const given = flag.place?.isList || flag.long === "allow-net" ? all : all.slice(-1);
      const value = given.map(({ text }) => flag.value ? redact(text) : "true").join(", ") || (flag.default ?? null);
      return { setting: flag.long, value, source: sourceText(given.at(0)) };
    });
    const rows = records.map(({ setting, value, source }) => [setting, value ?? "", source]);
    out.say(file ? `Settings file: ${file}\n` : `There is no settings file${path ? ` at ${path}` : ""}.\n`);
    out.show({
      text: (screen) => tableText({ header: COLUMNS, rows }, screen),
      data: () => ({ file, profile: args.get(PROFILE) ?? null, settings: records }),
      rows: () => ({ columns: COLUMNS, records }),
    });
    return ExitCode.Ok;
  },
};

function sourceText(given: Given | undefined): string {
  if (!given?.source) return given ? "flag" : "default";
  const { source } = given;
  return "env" in source
    ? `$${source.env}`
    : `${source.profile ? `profile ${source.profile}` : "file"}, line ${source.line}`;
}
