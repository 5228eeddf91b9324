import { parseDuration } from "../../base/duration.ts";
import type { UpdateRequest } from "../../updates/host_plan.ts";
import { STEPS } from "../../updates/steps.ts";
import type { Arguments } from "../arguments.ts";
import type { FlagGroup } from "../command.ts";
import { choice, toggle, usage } from "../flag.ts";
import { JOB_FLAGS } from "../flags/job.ts";
import { CONFIRM, EVENTS, LAUNCH_FLAGS, LIVE, SHOW } from "../flags/launch.ts";
import { ROLLOUT_FLAGS } from "../flags/rollout.ts";
import { ASK_SUDO_PASS, SECRET_FLAGS } from "../flags/secrets.ts";
import { SHARD_FLAGS } from "../flags/shard.ts";
import { SSH_FLAGS } from "../flags/ssh.ts";
import { TARGET_FLAGS } from "../flags/targets.ts";

export const EXECUTE = toggle({ long: "execute", help: "Upgrade for real; without it, run refuses" });
export const APPROVE = toggle({ long: "approve", help: "Approve the upgrade of hosts whose policy asks for that" });
export const REBOOT = toggle({
  long: "reboot",
  help: "Reboot each host that needs it and whose policy allows it, and wait until it is back",
});
export const RESUME_FROM = choice(
  { long: "resume-from", value: "STEP", help: "Start every host at this step, and skip those before it" },
  STEPS,
);
export const LOCK_TIMEOUT = {
  long: "lock-timeout",
  value: "TIME",
  help: "How long a step waits for another program's package lock (5m); 0 does not wait",
  parse: parseDuration,
};
export const REBOOT_TIMEOUT = {
  long: "reboot-timeout",
  value: "TIME",
  help: "How long a rebooted host has to come back (10m); 0 is no limit",
  parse: parseDuration,
};

/** Those of a job that bear on an update. It has no stdin, and `plan` stands for `--dry-run`. */
export const UPDATE_JOB_FLAGS: readonly FlagGroup[] = [
  TARGET_FLAGS,
  { ...LAUNCH_FLAGS, flags: [CONFIRM, LIVE, EVENTS, SHOW] },
  JOB_FLAGS,
  ROLLOUT_FLAGS,
  SHARD_FLAGS,
  SSH_FLAGS,
  { ...SECRET_FLAGS, flags: [...SECRET_FLAGS.flags, ASK_SUDO_PASS] },
];

export function readUpdateRequest(args: Arguments, applies: boolean): UpdateRequest {
  if (args.has(REBOOT_TIMEOUT) && !args.has(REBOOT)) {
    throw usage("--reboot-timeout has no reboot to wait for", "Add --reboot.");
  }
  return {
    applies,
    approved: args.has(APPROVE),
    reboot: args.has(REBOOT),
    resumeFrom: args.get(RESUME_FROM),
    lockTimeout: args.get(LOCK_TIMEOUT) ?? 5 * 60_000,
    rebootTimeout: args.get(REBOOT_TIMEOUT) ?? 10 * 60_000,
  };
}
