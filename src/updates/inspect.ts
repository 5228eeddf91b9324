import { AstuError } from "../base/error.ts";
import { APPLIES } from "./apply_script.ts";
import type { HostShell } from "./host_shell.ts";
import { MANAGERS } from "./managers/all.ts";
import type { HostPackageManager } from "./managers/manager.ts";

const SCRIPT = `echo "uid $(id -u)"
for file in /etc/os-release /usr/lib/os-release; do
  [ -r $file ] && (. $file; echo "system $ID $ID_LIKE") && break
done
for program in ${
  MANAGERS.map(({ program }) => program).join(" ")
}; do command -v $program >/dev/null && echo "has $program"; done
for file in ${APPLIES}/*.open; do echo "open $file"; done`;

export interface Inspection {
  readonly isRoot: boolean;
  readonly manager: HostPackageManager;
  /** The applies whose end no job has recorded, oldest first. */
  readonly openApplies: readonly string[];
}

/** Looks at a host without sudo, and throws unless it is one that astu can update. */
export async function inspect(shell: HostShell): Promise<Inspection> {
  const { stdout } = await shell.asUser(SCRIPT);
  return {
    manager: managerOf(stdout),
    isRoot: /^uid 0$/m.test(stdout),
    // These go back into a script, so nothing but an ID's characters may pass.
    openApplies: Array.from(stdout.matchAll(/^open .*\/([0-9a-f-]{36})\.open$/gm), ([, id]) => id),
  };
}

/** A system may have another's manager as a tool, which knows nothing of its packages, so its own comes first. */
function managerOf(stdout: string): HostPackageManager {
  const suggestion = "Leave it out with -x, --tag or --group, and update it with 'astu run'.";
  const names = /^system (.*)$/m.exec(stdout)?.[1].split(" ") ?? [];
  const own = MANAGERS.find(({ systems }) => systems.some((name) => names.includes(name)));
  if (!own) {
    throw new AstuError("DEPENDENCY_MISSING", "the system is not of the Debian, RHEL or SUSE family", { suggestion });
  }
  if (stdout.includes(`has ${own.program}\n`)) return own;
  throw new AstuError("DEPENDENCY_MISSING", `${own.program} is not installed`, { suggestion });
}
