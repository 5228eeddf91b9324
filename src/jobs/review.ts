import { Fallback } from "../drivers/openssh/fallback.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import { hostOf } from "../targets/format.ts";
import { isSshHost, type Resolved } from "../targets/target.ts";
import type { StoredRequest } from "./request.ts";

/** What ssh_config means for a job, that whoever asked for it may not expect. */
export interface SshReview {
  /** The hosts that could be anyone, as their keys go unchecked. */
  readonly unchecked: readonly Resolved[];
  /** On the settings that astu will not honour. */
  readonly warnings: ReadonlySet<string>;
  /** The hosts that fall back on the system's `ssh`, by the setting that sends them there. */
  readonly throughSsh: ReadonlyMap<string, Resolved[]>;
}

export async function reviewSsh(
  { action, access: { ssh: { transport } } }: StoredRequest,
  targets: readonly Resolved[],
  sshConfig: SshConfig,
  sandboxed = false,
): Promise<SshReview> {
  // `trust` reads keys with the built-in client alone.
  const fallback = action.name as string === "trust" ? undefined : Fallback.for(sshConfig, transport, sandboxed);
  const review = {
    unchecked: [] as Resolved[],
    warnings: new Set<string>(),
    throughSsh: new Map<string, Resolved[]>(),
  };
  for (const target of targets) {
    if (!isSshHost(target)) continue;
    const { hostKeys, warnings } = sshConfig.settings(hostOf(target), target);
    if (/off|lenient/.test(hostKeys) && action.name !== "ping") review.unchecked.push(target);
    const reason = fallback && target.kind !== "dns" ? await fallback.reasonFor(target) : undefined;
    if (reason !== undefined) review.throughSsh.getOrInsert(reason, []).push(target);
    else if (transport !== "openssh") { for (const warning of warnings) review.warnings.add(warning); }
  }
  return review;
}
