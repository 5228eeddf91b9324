import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Preview, Upgrade } from "./pending.ts";
import type { HostPackageManager, Transaction } from "./manager.ts";

/** What `apt upgrade` does: it installs new dependencies, such as a kernel, and removes nothing. */
const UPGRADE = "upgrade --with-new-pkgs";
const UNASKED = "-y -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold";

/** `Inst NAME [OLD] (NEW ORIGIN, ORIGIN [ARCH])`, where an origin is `Debian-Security:12/stable-security`. */
const INSTALL = /^Inst (\S+) (?:\[(\S+)\] )?\((\S+) (.*)\)/gm;
const KEPT_BACK = /^The following (?:packages have been kept back|upgrades have been deferred.*):\n((?: .*\n)+)/gm;

export const apt: HostPackageManager = {
  program: "apt-get",
  systems: ["debian", "ubuntu"],
  // Each program that may ask a question. Left to itself, needrestart could restart the upgrade's own unit.
  environment: "export DEBIAN_FRONTEND=noninteractive APT_LISTCHANGES_FRONTEND=none " +
    "APT_LISTBUGS_FRONTEND=none NEEDRESTART_MODE=l UCF_FORCE_CONFFOLD=1",
  refresh: "apt-get -q=1 update",
  refreshFault,
  everything: transactionOf(UPGRADE, []),
  async propose(ask, { securityOnly, hold }) {
    let transaction = transactionOf(UPGRADE, hold);
    let simulated = await ask(transaction.simulate);
    const all = parsePreview(simulated);
    const installed = all.upgrades.filter(({ oldVersion }) => oldVersion);
    const others = installed.filter(({ security }) => !security).map(({ name }) => shellQuote(name));
    const overtaken = others.length > 0 ? overtakenFixes(await ask(`apt-cache policy ${others.join(" ")}`)) : [];
    const marked = (one: Upgrade): Upgrade => ({ ...one, security: one.security || overtaken.includes(one.name) });
    if (securityOnly) {
      const names = installed.map(marked).filter(({ security }) => security).map(({ name }) => shellQuote(name));
      transaction = transactionOf(`install --only-upgrade --no-remove ${names.join(" ")}`, hold);
      simulated = await ask(transaction.simulate);
    }
    return { upgrades: parsePreview(simulated).upgrades.map(marked), keptBack: all.keptBack, transaction, simulated };
  },
  planLine: /^Inst /,
  // DPkg::Lock::Timeout would not do: old apt lacks it, and it covers neither the lists nor the archives.
  lockCode: 100,
  lockLine: /^E: Could not get lock/,
  applying: `upgrade
case $code:$said in 100:*"dpkg was interrupted"*)
  dpkg --force-confdef --force-confold --configure -a 8>&-; code=$?
  [ $code != 0 ] || upgrade
esac`,
  rebootCheck: `if [ -e /run/reboot-required ]; then
  echo required
  [ ! -r /run/reboot-required.pkgs ] || sed 's/^/for /' /run/reboot-required.pkgs
fi`,
  complaint(lines) {
    // dpkg gives the cause on the line after the package's name.
    const dpkg = lines.findIndex((line) => line.startsWith("dpkg: error"));
    if (dpkg >= 0) return lines.slice(dpkg, dpkg + 2).map((line) => line.trim()).join(" ");
    return lines.findLast((line) => /^[EW]: Failed to fetch/.test(line)) ??
      lines.findLast((line) => line.startsWith("E: "));
  },
};

/** Holds are pins that last for one command, ahead of the host's own. `apt-mark` would outlast a crash. */
function transactionOf(operation: string, hold: readonly string[]): Transaction {
  const packages = `Package: ${hold.flatMap((name) => [name, `${name}:any`]).join(" ")}`;
  const pins = `${packages}\nPin: release a=now\nPin-Priority: 1001\n\n${packages}\nPin: version *\nPin-Priority: -1\n`;
  const command = (options: string): string =>
    hold.length === 0 ? `apt-get -q=1 ${options} ${operation}` : `(pins=$(mktemp) || exit; trap 'rm -f "$pins"' EXIT
eval "$(apt-config shell own Dir::Etc::Preferences/f)"
{ echo ${shellQuote(pins)} && { [ ! -e "$own" ] || cat "$own"; }; } >"$pins" || exit
apt-get -q=1 -o Dir::Etc::Preferences="$pins" ${options} ${operation})`;
  return { simulate: command("--simulate"), apply: command(UNASKED) };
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

/** Those with a security fix pending behind a newer, ordinary version. `***` marks the installed one, newest first. */
function overtakenFixes(policy: string): string[] {
  return Array.from(policy.matchAll(/^(\S+):\n((?: (?!\*\*\*).*\n)*)/gm))
    .filter(([, , newer]) => /^ +\d+ \S+ \S*\bsecurity\b/m.test(newer)).map(([, name]) => name);
}

/**
 * apt-get only warns of a mirror that it cannot reach, and exits 0. APT::Update::Error-Mode changes that, but old apt
 * ignores it, so the words decide. One source is enough to fail, as it may be the one with the security updates.
 */
export function refreshFault(code: number, transcript: string): string | undefined {
  const reached = /^(Hit|Get)[: ]/m.test(transcript);
  if (/^[EW]: (Failed to fetch|Some index files failed)/m.test(transcript)) {
    return reached ? "some package lists could not be fetched" : "no mirror was reached";
  }
  if (code !== 0) return "apt-get could not refresh the package lists";
  return reached ? undefined : "no mirror was reached, as apt has no sources";
}
