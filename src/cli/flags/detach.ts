import { parseDuration } from "../../base/time/duration.ts";
import type { Flag, FlagGroup } from "../flag.ts";
import { placed } from "./place.ts";
import { ASK_SUDO_PASS, SECRET_FLAGS } from "./secrets.ts";
import { PLUGIN } from "./targets.ts";

export const DETACH = placed("pace.detach", {
  long: "detach",
  help: "Leave the command running on each target, with no timeout; 'astu wait' collects it",
  parse: () => ({}),
});

export const RECONNECT_FOR = {
  long: "reconnect-for",
  setting: "value" as const,
  value: "TIME",
  help: "Once no other task is followed, how long to try a target that cannot be reached",
  default: "5m if it had answered, else 3s",
  parse: parseDuration,
};

/** For a command that goes back to a job's targets. */
export const SECRETS_AGAIN: FlagGroup = { ...SECRET_FLAGS, flags: [...SECRET_FLAGS.flags, ASK_SUDO_PASS] };

export const JOBS_OWN: ReadonlyMap<Flag, string> = new Map([[PLUGIN, "the job's own"]]);
