import { AstuError } from "../../../base/error.ts";
import { LOGIN_NEEDS } from "../../config/shortfalls.ts";
import type { HostSettings } from "../../config/ssh_config.ts";

/** Throws unless the built-in client can reach a host as its settings say. */
export function requireSupport({ unsupported, needsOpenssh, unresolved, hostName }: HostSettings, logsIn = true): void {
  if (unresolved?.denied) {
    throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow searching CanonicalDomains", {
      suggestion: `Add --allow-net=${hostName}, with no port.`,
    });
  }
  if (unresolved) {
    throw new AstuError("HOST_NOT_FOUND", "name does not resolve under CanonicalDomains", {
      suggestion: `Check the spelling of ${hostName}. CanonicalizeFallbackLocal rules out trying it as it stands.`,
    });
  }
  const isMoot = !logsIn && Object.values<string | undefined>(LOGIN_NEEDS).includes(needsOpenssh);
  const setting = unsupported ?? (isMoot ? undefined : needsOpenssh);
  if (!setting) return;
  throw new AstuError("CONFIG_INVALID", `ssh_config sets ${setting}, which astu does not support`, {
    suggestion: `Pass --transport openssh, which needs ssh on PATH and no sandbox, ` +
      `or -F with a file that does not set it for ${hostName}.`,
  });
}
