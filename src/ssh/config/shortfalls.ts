import type { Route } from "./host_settings.ts";
import { authMethodsOf } from "./negotiable.ts";
import { REPORTED_KEYWORDS } from "./other_keywords.ts";
import type { Values } from "./values.ts";

const ABOUT_THE_COMMAND = ["RemoteCommand", "SessionType", "StdinNull"];
const FORWARDINGS = ["DynamicForward", "LocalForward", "RemoteForward", "Tunnel"];

/** The first setting that must stop a host, worded to follow "ssh_config sets". */
export function unsupportedIn(values: Values, route: Route, runsCommands: boolean): string | undefined {
  if (route.needsCanonicalizing) return "CanonicalDomains";
  if (values.keyExchanges?.names.length === 0) return "a list of KexAlgorithms";
  if (values.hostKeyAlgorithms?.names.length === 0) return "a list of HostKeyAlgorithms";
  if (values.ciphers?.names.length === 0) return "a list of Ciphers";
  if (values.preferredAuthentications && authMethodsOf(values).length === 0) {
    return "a list of PreferredAuthentications";
  }
  return asked(values).find((keyword) => {
    if (keyword === "LocalCommand") return values.permitLocalCommand;
    if (keyword === "ProxyUseFdpass") return values.proxyCommand && route.proxy;
    return !REPORTED_KEYWORDS[keyword].instead && (runsCommands || !ABOUT_THE_COMMAND.includes(keyword));
  });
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
