import { formatDuration, parseDuration } from "../../base/time/duration.ts";
import { parsePackage } from "../../inventory/values.ts";
import type { Pace } from "../../jobs/request.ts";
import { workingTime } from "../../updates/action.ts";
import type { UpdateRequest } from "../../updates/host_plan.ts";
import { STEPS } from "../../updates/steps.ts";
import type { Arguments } from "../arguments.ts";
import { choice, type Flag, type FlagGroup, toggle, usage } from "../flag.ts";
import { CONCURRENCY, JOB_FLAGS, TIMEOUT } from "../flags/job.ts";
import { CONFIRM, CONFIRM_MAX, EVENTS, LAUNCH_FLAGS, LIVE, SHOW } from "../flags/launch.ts";
import { MAX_FAILURES, ROLLOUT_FLAGS } from "../flags/rollout.ts";
import { ASK_SUDO_PASS, SECRET_FLAGS } from "../flags/secrets.ts";
import { SHARD_FLAGS } from "../flags/shard.ts";
import { SSH_FLAGS } from "../flags/ssh.ts";
import { TARGET, TARGET_FLAGS } from "../flags/targets.ts";

export const EXECUTE = toggle({ long: "execute", help: "Upgrade for real; without it, run refuses" });
export const APPROVE = toggle({ long: "approve", help: "Approve the upgrade of hosts whose policy asks for that" });
export const REBOOT_FLAG = toggle({
  long: "reboot",
  help: "Reboot each host that needs it and whose policy allows it, and wait until it is back",
});
export const SECURITY_ONLY = toggle({ long: "security-only", help: "Take only security updates, and what they need" });
export const HOLD = {
  long: "hold",
  value: "PACKAGE",
  help: "Leave this package as it is, where * stands for anything; repeatable",
  parse: parsePackage,
};
export const RESUME_FROM = choice(
  { long: "resume-from", value: "STEP", help: "Start every host at this step, and skip those before it" },
  STEPS,
);
export const LOCK_TIMEOUT = {
  long: "lock-timeout",
  value: "TIME",
  help: "How long a step waits for another program's package lock; 0 does not wait",
  default: "5m",
  parse: parseDuration,
};
export const REBOOT_TIMEOUT = {
  long: "reboot-timeout",
  value: "TIME",
  help: "How long a rebooted host has to come back; 0 is no limit",
  default: "10m",
  parse: parseDuration,
};

/** Those of a job that bear on an update. It has no stdin, and `plan` stands for `--dry-run`. */
export const UPDATE_JOB_FLAGS: readonly FlagGroup[] = [
  TARGET_FLAGS,
  { ...LAUNCH_FLAGS, flags: [CONFIRM, CONFIRM_MAX, LIVE, EVENTS, SHOW] },
  JOB_FLAGS,
  ROLLOUT_FLAGS,
  SHARD_FLAGS,
  SSH_FLAGS,
  { ...SECRET_FLAGS, flags: [...SECRET_FLAGS.flags, ASK_SUDO_PASS] },
];

const AT_ONCE = 1;
const ALLOWED_FAILURES = 0;

/** The defaults of a real upgrade. Of the rollout flags, only --batch says how many hosts may go at once. */
export function cautiousPace({ concurrency, rollout, ...pace }: Pace): Pace {
  return {
    ...pace,
    concurrency: concurrency ?? (rollout?.batch ?? rollout?.batchBy ? undefined : AT_ONCE),
    rollout: { maxFailures: { count: ALLOWED_FAILURES }, ...rollout },
  };
}

export function updateDefaults(applies: boolean): ReadonlyMap<Flag, string> {
  const cautious: [Flag, string][] = [[CONCURRENCY, `${AT_ONCE}, or a whole --batch`], [
    MAX_FAILURES,
    `${ALLOWED_FAILURES}`,
  ]];
  return new Map([
    [TARGET, "with no target flag, the whole inventory"],
    [TIMEOUT, `${formatDuration(workingTime(applies))} beside its waits for a lock or a reboot`],
    ...applies ? cautious : [],
  ]);
}

export function readUpdateRequest(args: Arguments, applies: boolean): UpdateRequest {
  if (args.has(REBOOT_TIMEOUT) && !args.has(REBOOT_FLAG)) {
    throw usage("--reboot-timeout has no reboot to wait for", "Add --reboot.");
  }
  return {
    applies,
    approved: args.has(APPROVE),
    reboot: args.has(REBOOT_FLAG),
    securityOnly: args.has(SECURITY_ONLY),
    hold: args.all(HOLD),
    resumeFrom: args.get(RESUME_FROM),
    lockTimeout: args.getOrDefault(LOCK_TIMEOUT),
    rebootTimeout: args.getOrDefault(REBOOT_TIMEOUT),
  };
}
