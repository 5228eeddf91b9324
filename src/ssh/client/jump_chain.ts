import { AstuError } from "../../base/error.ts";
import type { HostSettings, SshConfig } from "../config/ssh_config.ts";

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

/** The last jump host on the way to a host. As in `ssh`, only the first of a list follows its own ProxyJump. */
export function lastHop(config: SshConfig, { proxyJump = [] }: HostSettings, depth = 0): Hop | undefined {
  let hop: Hop | undefined;
  for (const [index, jump] of proxyJump.entries()) {
    if (depth === MOST_HOPS) {
      throw new AstuError("CONFIG_INVALID", "the jump hosts form a loop", {
        suggestion: `The way to ${jump.host} leads through itself. Give it "ProxyJump none" earlier in ssh_config.`,
      });
    }
    const settings = config.hopSettings(jump, proxyJump.slice(0, index));
    const via: Hop | undefined = hop ?? lastHop(config, settings, depth + 1);
    const key = `${via?.key ?? ""}>${settings.user}@${jump.host}:${settings.port}`;
    hop = { settings, via, position: (via?.position ?? 0) + 1, key };
  }
  return hop;
}
