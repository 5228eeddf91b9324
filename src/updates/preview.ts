import { plural } from "../base/plural.ts";
import { aptError, NO_PROMPTS, UPGRADE } from "./apt.ts";
import type { HostShell } from "./host_shell.ts";
import type { Preview, Upgrade } from "./result.ts";

export const PREVIEW_COMMAND = `apt-get -q=1 --simulate ${UPGRADE}`;

/** `Inst NAME [OLD] (NEW ORIGIN, ORIGIN [ARCH])`, where an origin is `Debian-Security:12/stable-security`. */
const INSTALL = /^Inst (\S+) (?:\[(\S+)\] )?\((\S+) (.*)\)/gm;
const KEPT_BACK = /^The following (?:packages have been kept back|upgrades have been deferred.*):\n((?: .*\n)+)/gm;

/** What an apply would install. It runs as root, who can read every source and pin that the apply will. */
export async function preview(shell: HostShell): Promise<Preview> {
  const { code, transcript } = await shell.asRoot(`${NO_PROMPTS}\n${PREVIEW_COMMAND} >&2`);
  if (code === 0) return parsePreview(transcript);
  const suggestion = "'astu output stderr' shows what it said. Broken dependencies need 'apt-get -f install'.";
  throw aptError(
    { code: "COMMAND_FAILED", message: "apt-get could not plan the upgrade", suggestion },
    code,
    transcript,
  );
}

export function parsePreview(transcript: string): Preview {
  const upgrades = new Map<string, Upgrade>();
  for (const [, name, oldVersion, newVersion, origins] of transcript.matchAll(INSTALL)) {
    upgrades.set(name, { name, oldVersion, newVersion, security: /\bsecurity\b/i.test(origins) });
  }
  return {
    upgrades: [...upgrades.values()].sort((a, b) => a.name < b.name ? -1 : 1),
    keptBack: [...transcript.matchAll(KEPT_BACK)].flatMap(([, names]) => names.trim().split(/\s+/)),
  };
}

export function previewSummary({ upgrades, keptBack }: Preview): string {
  const security = upgrades.filter((upgrade) => upgrade.security).length;
  const found = upgrades.length > 0 ? `${plural(upgrades.length, "package")}, ${security} security` : "nothing to do";
  return keptBack.length > 0 ? `${found}, ${keptBack.length} kept back` : found;
}
