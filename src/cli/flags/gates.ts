import { formatDuration, parseDuration } from "../../base/time/duration.ts";
import { CHECK_TIMEOUT_AFTER_CUT, DEFAULT_CHECK_TIMEOUT } from "../../engine/gates/gates.ts";
import { type FlagGroup, notEmpty } from "../flag.ts";
import { placed } from "./place.ts";

/** An empty command would pass whatever the host's state. */
const shellCommand = (text: string): string => (notEmpty(text.trim()), text);

const CHECK = placed("gates.check", {
  long: "check",
  value: "CMD",
  help: "Run this on the host after its task, until it passes. If it does not, the rollout stops",
  parse: shellCommand,
});
const CHECK_TIMEOUT = placed("gates.checkTimeout", {
  long: "check-timeout",
  value: "TIME",
  help: "How long to go on trying it; 0 is no limit",
  default: `${formatDuration(DEFAULT_CHECK_TIMEOUT)}, or ${
    formatDuration(CHECK_TIMEOUT_AFTER_CUT)
  } if the task cut its connection`,
  parse: parseDuration,
});
const BEFORE_LOCAL = placed("gates.beforeLocal", {
  long: "before-local",
  value: "CMD",
  help: "Run this here before each host's task, as to drain it. If it fails, the task is not sent",
  parse: shellCommand,
});
const AFTER_LOCAL = placed("gates.afterLocal", {
  long: "after-local",
  value: "CMD",
  help: "Run this here once a host's task and check have passed, as to put it back",
  parse: shellCommand,
});

export const GATE_FLAGS: FlagGroup = { title: "Gates", flags: [CHECK, CHECK_TIMEOUT, BEFORE_LOCAL, AFTER_LOCAL] };
