import { parseDuration } from "../../base/time/duration.ts";
import { type FlagGroup, notEmpty } from "../flag.ts";
import { INVENTORY } from "../flags/inventory.ts";
import { SECRET_FLAGS } from "../flags/secrets.ts";
import { ROUTE_FLAGS, SSH_FLAGS } from "../flags/ssh.ts";
import { PLUGIN } from "../flags/targets.ts";

export const CONFIG = {
  long: "config",
  value: "FILE",
  help: "The project file",
  default: ".astu.yaml or .rr.yaml, here or in a folder above",
  parse: notEmpty,
};
export const HOST = { long: "host", value: "NAME", help: "Only this host; repeatable", parse: notEmpty };
export const HOST_TAG = {
  long: "tag",
  value: "TAG",
  help: "Only the hosts with one of these tags; repeatable",
  parse: notEmpty,
};
export const PROBE_TIMEOUT = {
  long: "probe-timeout",
  value: "TIME",
  help: "How long each alias has to answer; 0 is no limit",
  default: "the project's, else 2s",
  parse: parseDuration,
};

export const LOGIN_FLAGS: readonly FlagGroup[] = [
  { ...SSH_FLAGS, flags: [...ROUTE_FLAGS, ...SSH_FLAGS.flags] },
  SECRET_FLAGS,
];

/** All that `openProject` reads. */
export const PROJECT_FLAGS: readonly FlagGroup[] = [
  { title: "Project", flags: [CONFIG, HOST, HOST_TAG, PROBE_TIMEOUT, INVENTORY, PLUGIN] },
  ...LOGIN_FLAGS,
];
