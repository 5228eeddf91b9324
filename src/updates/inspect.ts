import { AstuError } from "../base/error.ts";
import { APPLIES } from "./apply_script.ts";
import type { HostShell } from "./host_shell.ts";

const SCRIPT = `echo "uid $(id -u)"
for file in /etc/os-release /usr/lib/os-release; do
  [ -r $file ] && (. $file; echo "system $ID $ID_LIKE") && break
done
command -v apt-get >/dev/null && echo apt
for file in ${APPLIES}/*.open; do echo "open $file"; done`;

export interface Inspection {
  readonly isRoot: boolean;
  /** The applies whose end no job has recorded, oldest first. */
  readonly openApplies: readonly string[];
}

/** Looks at a host without sudo, and throws unless it is one that astu can update. */
export async function inspect(shell: HostShell): Promise<Inspection> {
  const { stdout } = await shell.asUser(SCRIPT);
  const suggestion = "Leave it out with -x, --tag or --group, and update it with 'astu run'.";
  if (!/^system (.* )?(debian|ubuntu)( |$)/m.test(stdout)) {
    throw new AstuError("DEPENDENCY_MISSING", "the system is not Debian or Ubuntu", { suggestion });
  }
  if (!/^apt$/m.test(stdout)) throw new AstuError("DEPENDENCY_MISSING", "apt-get is not installed", { suggestion });
  return {
    isRoot: /^uid 0$/m.test(stdout),
    // These go back into a script, so nothing but an ID's characters may pass.
    openApplies: Array.from(stdout.matchAll(/^open .*\/([0-9a-f-]{36})\.open$/gm), ([, id]) => id),
  };
}
