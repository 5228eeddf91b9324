import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Preview, Upgrade } from "./pending.ts";
import { type HostPackageManager, REMOVED, type Transaction } from "./manager.ts";
import { aroundRpm } from "./rpm.ts";

const DNF = "dnf --setopt=exit_on_lock=1 --setopt=color=never '--setopt=*.skip_if_unavailable=0'";
/** Left to itself, dnf would fetch newer lists between the preview and the apply. */
const AS_LISTED = `${DNF} '--setopt=*.metadata_expire=-1'`;
const INSTALLED =
  "rpm -qa --qf '%{INSTALLTIME} %{NAME}.%{ARCH} %|EPOCH?{%{EPOCH}:}|%{VERSION}-%{RELEASE}\\n' | sort -n";
const UPDATES_AVAILABLE = 100;

/** Those that `needs-restarting -r` looks at, which is a plug-in that a host may lack. */
const CORE = "kernel kernel-core kernel-rt glibc linux-firmware systemd dbus dbus-broker dbus-daemon microcode_ctl";

export const dnf: HostPackageManager = {
  program: "dnf",
  systems: ["rhel", "fedora", "centos"],
  environment: "",
  refresh: `${DNF} -y --refresh makecache`,
  refreshFault(code, said) {
    if (/no enabled repositories/i.test(said)) return "no mirror was reached, as dnf has no sources";
    return code === 0 ? undefined : "dnf could not refresh the package lists";
  },
  everything: transactionOf([]),
  async propose(ask, { securityOnly, hold }) {
    const transaction = transactionOf([...securityOnly ? ["--security"] : [], ...hold.map((n) => `--exclude=${n}`)]);
    // It exits 1 for the answer no, as for an error.
    const simulated = await ask(transaction.simulate, (code, said) => code === 0 || /^Operation aborted/m.test(said));
    if (!/^Transaction Summary/m.test(simulated)) return { upgrades: [], keptBack: [], transaction, simulated };
    const fixes = await ask(`${AS_LISTED} -q check-update --security`, (code) => [0, UPDATES_AVAILABLE].includes(code));
    return { ...parseTransaction(simulated, await ask(INSTALLED), fixes), transaction, simulated };
  },
  planLine: /^ /,
  lockCode: 200,
  lockLine: / lock(ed)?( |$)/,
  applying: aroundRpm("upgrade"),
  rebootCheck: `rpm -q --qf '%{INSTALLTIME} %{NAME}\\n' ${CORE} \\
  $(cat /etc/dnf/plugins/needs-restarting.d/*.conf 2>/dev/null) | while read -r at name; do
  [ "$at" -gt "$booted" ] 2>/dev/null && printf 'required\\nfor %s\\n' "$name"
done`,
  complaint(lines) {
    const at = lines.findLastIndex((line) => /^Error\b/.test(line));
    return at < 0 ? undefined : /^Error: *$/.test(lines[at]) ? lines[at + 1]?.trim() : lines[at];
  },
};

function transactionOf(options: readonly string[]): Transaction {
  const upgrade = ["upgrade", ...options.map((option) => shellQuote(option))].join(" ");
  return { simulate: `${AS_LISTED} --assumeno ${upgrade}`, apply: `${AS_LISTED} -y ${upgrade}` };
}

/** A row is `NAME ARCH VERSION REPOSITORY SIZE UNIT`, and wraps after any cell that is too long. */
const ROW = /^ (\S+)\s+(\S+)\s+(\S+-\S+)\s+\S+\s+[\d.]+ |^ +replacing +(\S+)\.(\w+) (\S+)$/gm;

export function parseTransaction(simulated: string, installed: string, fixes: string): Preview {
  const versions = new Map(Array.from(installed.matchAll(/^\d+ (\S+) (\S+)$/gm), ([, id, version]) => [id, version]));
  const fixed = new Set(fixes.match(/^\S+/gm));
  const [upgrades, keptBack]: [Upgrade[], string[]] = [[], []];
  const table = simulated.split(/^Transaction Summary/m)[0];
  for (const [, heading, rows] of table.matchAll(/^(\S.*):\n((?: .*\n)+)/gm)) {
    for (const [, name, arch, version, replaced, , replacedVersion] of rows.matchAll(ROW)) {
      const id = `${name}.${arch}`;
      if (!/^(Installing|Upgrading|Downgrading|Reinstalling|Removing)/.test(heading)) {
        if (name) keptBack.push(name);
      } else if (replaced || heading.startsWith("Removing")) {
        const oldVersion = replacedVersion ?? version;
        upgrades.push({ name: replaced ?? name, oldVersion, newVersion: REMOVED, security: false });
      } else {
        const [oldVersion, newVersion] = [versions.get(id)?.replace(/^0:/, ""), version.replace(/^0:/, "")];
        upgrades.push({ name, oldVersion, newVersion, security: fixed.has(id) });
      }
    }
  }
  return { upgrades, keptBack };
}
