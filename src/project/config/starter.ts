import { yamlText } from "../../inventory/splice.ts";
import { yamlList } from "./edit_hosts.ts";
import { DEFAULT_DIR } from "./remote_dir.ts";

/** What a new project file is to say. */
export interface Starter {
  readonly hosts: readonly string[];
  readonly dir?: string;
  readonly localFallback: boolean;
  readonly require: readonly string[];
  readonly tasks: readonly (readonly [name: string, run: string])[];
}

/** The text of a new .astu.yaml. What is not set is shown as a comment. */
export function starterText({ hosts, dir, localFallback, require, tasks }: Starter): string {
  const setting = (set: boolean, ...lines: string[]): string[] => lines.map((line) => set ? line : `# ${line}`);
  const shownTasks = tasks.length > 0 ? tasks : [["test", "make test"]];
  return [
    "version: 1",
    "",
    "# Tried in order: hosts of ~/.rr/config.yaml, astu targets, or inventory groups.",
    ...setting(hosts.length > 0, `hosts: ${yamlList(hosts.length > 0 ? hosts : ["me@build.example", "@build"])}`),
    "",
    "# Run on this machine when no host is free.",
    ...setting(localFallback, "local_fallback: true"),
    "",
    "# The project's folder on a target. Sync deletes what it does not expect there.",
    ...setting(dir !== undefined, "defaults:", `  dir: ${yamlText(dir ?? DEFAULT_DIR)}`),
    "",
    "# Tools that a host must have.",
    ...setting(require.length > 0, `require: ${yamlList(require.length > 0 ? require : ["make"])}`),
    "",
    "# Run one with: astu project NAME",
    ...setting(
      tasks.length > 0,
      "tasks:",
      ...shownTasks.flatMap(([name, run]) => [`  ${yamlText(name)}:`, `    run: ${yamlText(run)}`]),
    ),
    "",
  ].join("\n");
}
