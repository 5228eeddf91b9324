import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Upgrade } from "./pending.ts";
import { type HostPackageManager, isOnHold, REMOVED, type Transaction } from "./manager.ts";
import { aroundRpm } from "./rpm.ts";

const ZYPPER = "zypper --non-interactive --non-interactive-include-reboot-patches --no-color";
const AS_LISTED = `${ZYPPER} --no-refresh`;
const AS_XML = `${AS_LISTED} --xmlout`;
/** With no name, `update` would take everything. */
const NOTHING: Transaction = { simulate: "true", apply: "true" };

/** 100 and 101 say that patches are pending, 102 that a reboot is needed, and 103 that zypper itself is new. */
const isFine = (code: number): boolean => code === 0 || (code >= 100 && code <= 103);

export const zypper: HostPackageManager = {
  program: "zypper",
  systems: ["suse", "opensuse", "sles"],
  environment: "unset ZYPP_LOCK_TIMEOUT",
  refresh: `${ZYPPER} refresh`,
  refreshFault: (code) => code === 0 ? undefined : "zypper could not refresh the package lists",
  everything: transactionOf([]),
  async propose(ask, { securityOnly, hold }) {
    let transaction = transactionOf([]);
    let simulated = await ask(transaction.simulate, isFine);
    const keptBack = /not be installed:\s+([^<]*)/i.exec(simulated)?.[1].trim().split(/\s+/) ?? [];
    // `zypper patch` would stop at a patch for zypper itself, and hide the rest.
    const patches = elements(await ask(`${AS_XML} list-patches --category security`, isFine), "update")
      .filter(({ status }) => status === "needed").map(({ name }) => shellQuote(name));
    const install = `${AS_XML} install --dry-run --auto-agree-with-licenses --type patch ${patches.join(" ")}`;
    const fixed = new Set(patches.length > 0 ? changes(await ask(install, isFine)).map(({ name }) => name) : []);
    const all = changes(simulated);
    const wanted = all.filter(({ name }) => !isOnHold(name, hold) && (!securityOnly || fixed.has(name)));
    if (wanted.length < all.length) {
      const names = wanted.filter((one) => one.oldVersion && one.newVersion !== REMOVED).map(({ name }) => name);
      // A kernel is installed beside the old one, so its row has no old version.
      const beside = wanted.filter(({ name, oldVersion }) => !oldVersion && name.startsWith("kernel-"));
      names.push(...beside.map(({ name }) => name));
      transaction = names.length > 0 ? transactionOf(names) : NOTHING;
      simulated = await ask(transaction.simulate, isFine);
    }
    const upgrades = changes(simulated).map((one) => ({ ...one, security: fixed.has(one.name) }));
    return { upgrades, keptBack, transaction, simulated };
  },
  planLine: /<solvable /,
  lockCode: 7,
  lockLine: /is locked|is blocking zypper/,
  applying: aroundRpm("upgrade\ncase $code in 102 | 103) code=0; esac"),
  rebootCheck: "[ ! -e /run/reboot-needed ] || echo required",
  complaint(lines) {
    const error = /<message type="error">([^<\n]+)/.exec(lines.join("\n"))?.[1];
    return error ?? lines.find((line) => /^Problem|scriptlet failed|is invalid|^Error/.test(line));
  },
};

function transactionOf(names: readonly string[]): Transaction {
  const update = ["update", ...names.map((name) => shellQuote(name))];
  return {
    simulate: `${AS_XML} ${update.toSpliced(1, 0, "--dry-run").join(" ")}`,
    apply: `${AS_LISTED} ${update.join(" ")}`,
  };
}

function changes(xml: string): Upgrade[] {
  const parts = xml.matchAll(/<to-(install|remove|upgrade|downgrade)(?:-change-arch)?>(.*?)<\/to-/gs);
  return [...parts].flatMap(([, change, list]) =>
    elements(list, "solvable").filter(({ type, kind = type }) => kind === "package").map((one) => ({
      name: one.name,
      oldVersion: change === "remove" ? one.edition : one["edition-old"],
      newVersion: change === "remove" ? REMOVED : one.edition,
      security: false,
    }))
  );
}

/** The attributes of each such element. Names and versions hold nothing that XML escapes. */
function elements(xml: string, tag: string): Record<string, string>[] {
  return Array.from(
    xml.matchAll(new RegExp(`<${tag} ([^>]*)>`, "g")),
    ([, text]) =>
      Object.fromEntries(Array.from(text.matchAll(/([\w-]+)="([^"]*)"/g), ([, key, value]) => [key, value])),
  );
}
