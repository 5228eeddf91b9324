import type { Flag } from "../flag.ts";
import { RECONNECT_FOR } from "../flags/detach.ts";
import { GLOBAL_FLAGS } from "../flags/global.ts";
import { JOB_FLAGS } from "../flags/job.ts";
import { LAUNCH_FLAGS } from "../flags/launch.ts";
import { ROLLOUT_FLAGS } from "../flags/rollout.ts";
import { SECRET_FLAGS } from "../flags/secrets.ts";
import { SSH_FLAGS } from "../flags/ssh.ts";
import { TARGET_FLAGS } from "../flags/targets.ts";

const GROUPS = [TARGET_FLAGS, JOB_FLAGS, ROLLOUT_FLAGS, SSH_FLAGS, SECRET_FLAGS, LAUNCH_FLAGS, GLOBAL_FLAGS];
const SHARED: readonly Flag[] = [...GROUPS.flatMap(({ flags }) => flags), RECONNECT_FOR];

/** The flags that the settings file may give. */
export const PREFERENCES: readonly Flag[] = SHARED.filter(({ setting }) => setting);

/** The names of flags that decide what one job does, and so must be typed. */
export const NEVER_SETTINGS: ReadonlySet<string> = new Set([
  ...SHARED.filter(({ setting }) => !setting).map(({ long }) => long),
  ...["targets", "hosts", "yes", "force", "sudo", "execute", "approve"],
]);
