import { AstuError } from "../../../base/error.ts";
import type { HostSettings, SshConfig } from "../../config/ssh_config.ts";
import type { Destination } from "./destination.ts";
import { lookUp } from "./dial.ts";

/** A jump host, and the way to it. */
export interface Hop {
  readonly settings: HostSettings;
  /** Absent for the first, which is dialled or has a ProxyCommand. */
  readonly via?: Hop;
  /** Counts from 1. */
  readonly position: number;
  /** Equal for hops that can share a connection. */
  readonly key: string;
}

const MOST_HOPS = 32;

/** A host's settings, and the last jump host on the way to it. */
export interface Way {
  readonly settings: HostSettings;
  readonly hop?: Hop;
}

/** What ssh_config says of a host and its jump hosts, once each name has been looked for under CanonicalDomains. */
export async function wayTo(config: SshConfig, to: Destination): Promise<Way> {
  const settings = await finalSettings(config, to);
  return { settings, hop: to.socket ? undefined : await lastHop(config, settings) };
}

/** The same for the host alone. */
export function finalSettings(config: SshConfig, to: Destination): Promise<HostSettings> {
  return canonical(() => config.settings(to.host, to));
}

async function canonical(ask: () => HostSettings): Promise<HostSettings> {
  const settings = ask();
  if (!settings.canonicalize) return settings;
  await settings.canonicalize(lookUp);
  return ask();
}

/** The last jump host on the way to a host. As in `ssh`, only the first of a list follows its own ProxyJump. */
async function lastHop(config: SshConfig, { proxyJump = [] }: HostSettings, depth = 0): Promise<Hop | undefined> {
  let hop: Hop | undefined;
  for (const [index, jump] of proxyJump.entries()) {
    if (depth === MOST_HOPS) {
      throw new AstuError("CONFIG_INVALID", "the jump hosts form a loop", {
        suggestion: `The way to ${jump.host} leads through itself. Give it "ProxyJump none" earlier in ssh_config.`,
      });
    }
    const settings = await canonical(() => config.hopSettings(jump, proxyJump.slice(0, index)));
    const via: Hop | undefined = hop ?? await lastHop(config, settings, depth + 1);
    const key = `${via?.key ?? ""}>${settings.user}@${jump.host}:${settings.port}`;
    hop = { settings, via, position: (via?.position ?? 0) + 1, key };
  }
  return hop;
}
