import { VARIABLE_NAME } from "../../base/tokens.ts";
import type { VariableTest } from "../../resolvers/variables.ts";
import type { TargetSource } from "../../resolvers/resolve.ts";
import { parsePort, parseUser } from "../../targets/login.ts";
import { DEFAULT_MAX_TARGETS } from "../../targets/size.ts";
import type { Arguments } from "../arguments.ts";
import { choice, filePath, type FlagGroup, usage, wholeNumber } from "../flag.ts";
import { GROUP, INVENTORY, TAG } from "./inventory.ts";
import { listed, placed } from "./place.ts";
import { ROUTE_FLAGS } from "./ssh.ts";

export const TARGET = listed("targets.sources", {
  long: "target",
  short: "T",
  value: "TARGET",
  help:
    "Hosts, ranges, blocks or URIs: 'web[01-40]', 10.0.8.0/28, ssh://ops@db1, k8s:shop/web?deploy, vm:web1, @group; " +
    "repeatable",
  default: "with no target flag, this machine",
  parse: (text): TargetSource => ({ kind: "word", text }),
});
const TARGET_FILE = listed("targets.sources", {
  long: "target-file",
  short: "f",
  value: "FILE",
  help: "A list or table of targets; - is stdin; repeatable",
  parse: (path): TargetSource => ({ kind: "file", path }),
});
const EXCLUDE = listed("targets.excludes", {
  long: "exclude",
  short: "x",
  value: "TARGET",
  help: "Leave these out; repeatable",
  parse: String,
});
export const WHERE = listed("targets.where", {
  long: "where",
  value: "VAR=VALUE",
  help: "Only the hosts whose variable has one of these values, or with != none; repeatable",
  parse(text): VariableTest {
    const [, name, not, values] = new RegExp(`^(?:var\\.)?(${VARIABLE_NAME}) *(!=|==?) *(.+)$`, "s").exec(text) ?? [];
    if (!name) throw usage("the value is not VAR=VALUE", "Write role=db, role=db,cache or 'role!=db'.");
    return { name, values: values.split(",").map((value) => value.trim()), negated: not === "!=" };
  },
});
const PICK = placed("targets.pick", {
  long: "pick",
  value: "N",
  help: "Only N of the set, at random",
  parse: wholeNumber(1),
});
export const USER = placed("targets.user", {
  long: "user",
  setting: "value",
  short: "l",
  value: "USER",
  help: "For targets that name no user",
  parse: parseUser,
});
const PORT = placed("targets.port", {
  long: "port",
  setting: "value",
  short: "p",
  value: "PORT",
  help: "For targets that name no port",
  parse: parsePort,
});
const FAMILY = placed(
  "targets.family",
  choice(
    {
      long: "family",
      setting: "value",
      value: "FAMILY",
      help: "Which addresses a name yields",
      default: "IPv4, else IPv6",
    },
    ["4", "6", "all"],
  ),
);
export const PLUGIN = listed("access.plugins", {
  long: "plugin",
  setting: "path",
  value: "FILE",
  help: "An ES module that adds x-SCHEME:// targets; repeatable",
  parse: filePath,
});
const MAX_TASKS = placed("targets.maxTasks", {
  long: "max-tasks",
  setting: "value",
  value: "N",
  help: "The most targets or tasks in a job",
  default: String(DEFAULT_MAX_TARGETS),
  parse: wholeNumber(1),
});

export const TARGET_FLAGS: FlagGroup = {
  title: "Targets",
  flags: [
    TARGET,
    TARGET_FILE,
    EXCLUDE,
    TAG,
    GROUP,
    WHERE,
    PICK,
    INVENTORY,
    USER,
    PORT,
    FAMILY,
    ...ROUTE_FLAGS,
    PLUGIN,
    MAX_TASKS,
  ],
};

export function namesTargets(args: Arguments): boolean {
  return [TARGET, TARGET_FILE, TAG, GROUP, WHERE].some((flag) => args.has(flag));
}

/** The values of `-T`. */
export function targetWords(args: Arguments): string[] {
  return args.all(TARGET).flatMap((source) => source.kind === "word" ? source.text : []);
}

/** Whether a target file is stdin. */
export function readsTargetsFromStdin(args: Arguments): boolean {
  return args.all(TARGET, TARGET_FILE).some((source) =>
    source.kind === "file"
      ? /^(-|\/dev\/stdin)$/.test(source.path)
      : /^(file:(\/\/)?|\^)?\/dev\/stdin$/.test(source.text)
  );
}
