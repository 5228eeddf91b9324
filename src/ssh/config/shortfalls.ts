import { isCanonicalized } from "./canonical_names.ts";
import type { HostRoute } from "./host_settings.ts";
import { authMethodsOf } from "./negotiable.ts";
import { REPORTED_KEYWORDS } from "./syntax/other_keywords.ts";
import type { Values } from "./values.ts";

const ABOUT_THE_COMMAND = ["RemoteCommand", "SessionType", "StdinNull"];
const FORWARDINGS = ["DynamicForward", "LocalForward", "RemoteForward", "Tunnel"];
const BINDINGS = ["BindAddress", "BindInterface"];

/** The needs that arise only at the log-in. */
export const LOGIN_NEEDS = {
  kerberos: "Kerberos (GSSAPIAuthentication)",
  other: "a list of PreferredAuthentications",
} as const;

/** The first setting that must stop a host, whichever client is at hand, worded to follow "ssh_config sets". */
export function unsupportedIn(values: Values, runsCommands: boolean): string | undefined {
  return asked(values).find((keyword) => {
    if (keyword === "LocalCommand") return values.permitLocalCommand;
    return keyword === "RefuseConnection" || (runsCommands && ABOUT_THE_COMMAND.includes(keyword));
  });
}

/** The first setting that only the system's `ssh` can honour, worded likewise. */
export function opensshNeedIn(values: Values, route: HostRoute): string | undefined {
  if (values.followsCnames && isCanonicalized(values, route.hostName, route.proxy !== undefined)) {
    return "CanonicalizePermittedCNAMEs";
  }
  if (values.keyExchanges?.names.length === 0) return "a list of KexAlgorithms";
  if (values.hostKeyAlgorithms?.names.length === 0) return "a list of HostKeyAlgorithms";
  if (values.ciphers?.names.length === 0) return "a list of Ciphers";
  // The ciphers that have an @ need no MAC.
  if (values.macs?.names.length === 0 && values.ciphers?.names.every((name) => !name.includes("@"))) {
    return "a list of MACs";
  }
  const keywords = asked(values);
  if (!route.proxy && bindsSource(values)) return keywords.find((keyword) => BINDINGS.includes(keyword));
  if (route.proxy && values.proxyCommand && keywords.includes("ProxyUseFdpass")) return "ProxyUseFdpass";
  if (authMethodsOf(values).length > 0) return undefined;
  const preferred = values.preferredAuthentications;
  if (values.kerberos && (preferred?.includes("gssapi-with-mic") ?? true)) return LOGIN_NEEDS.kerberos;
  return preferred && LOGIN_NEEDS.other;
}

/** Whether a line says where to connect from. */
export function bindsSource({ reported }: Values): boolean {
  return BINDINGS.some((keyword) => reported?.[keyword]);
}

/** What a user should know, though the host can be reached without it. */
export function warningsIn(values: Values): string[] {
  const warnings = asked(values).flatMap((keyword) => {
    const { instead } = REPORTED_KEYWORDS[keyword];
    if (!instead || (values.clearForwardings && FORWARDINGS.includes(keyword))) return [];
    return `ssh_config sets ${keyword}, which astu does not honour: ${instead}`;
  });
  if (values.setEnv?.some(([, value]) => /\$\{\w+\}|%[%CdhijkLlnpru]/.test(value))) {
    warnings.push("ssh_config's SetEnv holds a token or a variable, which astu sends as it is written");
  }
  return warnings;
}

function asked({ reported = {} }: Values): string[] {
  return Object.keys(reported).filter((keyword) => reported[keyword]);
}
