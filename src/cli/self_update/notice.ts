import { exists } from "../../base/files.ts";
import type { Cli } from "../cli.ts";
import { built, ownExecutable } from "./built.ts";
import { compareVersions } from "./release_list.ts";

const DAY_MS = 86_400_000;
const CHECK = '"$0" self-update --check --json --log-level=off >"$1.new" && mv "$1.new" "$1"';

/** Says what the last look for a newer version found, or once a day starts a look, which nothing waits for. */
export function noticeNewerVersion({ folder, out, log }: Cli, version: string): void {
  const [stamp, answer] = [`${folder.path}/release-checked`, `${folder.path}/release.json`];
  const executable = ownExecutable();
  try {
    const hasAnswer = exists(answer);
    const isDue = !exists(stamp) || Math.abs(Date.now() - Deno.statSync(stamp).mtime!.getTime()) >= DAY_MS;
    if (!executable || !built.astuReleaseKey || !(hasAnswer || isDue)) return;
    Deno.writeTextFileSync(stamp, "\n", { mode: 0o600 });
    if (hasAnswer) {
      const text = Deno.readTextFileSync(answer);
      Deno.removeSync(answer);
      const { latest } = JSON.parse(text).data;
      if (compareVersions(latest, version) > 0) {
        out.hint(`astu ${latest} is out, and this is ${version}. 'astu self-update' installs it.`);
      }
      return;
    }
    const unheard = { stdin: "null", stdout: "null", stderr: "null", detached: true } as const;
    new Deno.Command("/bin/sh", { args: ["-c", CHECK, executable, answer], ...unheard }).spawn().unref();
  } catch (error) {
    log.write("debug", `no look for a newer version: ${error}`);
  }
}
