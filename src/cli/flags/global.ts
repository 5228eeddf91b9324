import { parseLogFilter } from "../../base/log.ts";
import { FORMATS } from "../../views/formats/view.ts";
import { choice, type FlagGroup, notEmpty, toggle } from "../flag.ts";

export const OUTPUT = choice({ long: "output", short: "o", value: "FORMAT", help: "How to write stdout" }, FORMATS);
export const JSON_OUTPUT = { long: "json", help: "The same as -o json", parse: () => "json" as const };
export const QUIET = toggle({ long: "quiet", short: "q", help: "Print nothing when all is well" });
export const VERBOSE = toggle({ long: "verbose", short: "v", help: "Show the log on stderr too" });
export const NO_COLOR = toggle({ long: "no-color", setting: "value", help: "No colour, as with NO_COLOR" });
export const DATA_DIR = {
  long: "data-dir",
  setting: "path" as const,
  value: "DIR",
  env: "ASTU_DATA_DIR",
  help: "Where the database and logs live",
  parse: notEmpty,
};
export const LOG_LEVEL = {
  long: "log-level",
  setting: "value" as const,
  value: "FILTER",
  env: "ASTU_LOG",
  help: "What the log file gets: a level, off, or as in 'warn,ssh=trace'",
  default: "debug",
  parse: parseLogFilter,
};
export const ALLOW_NET = {
  long: "allow-net",
  setting: "value" as const,
  value: "LIST",
  env: "ASTU_ALLOW_NET",
  help: "Connect only to these hosts, HOST:PORTs, IPv4 blocks and *.domains",
  parse: (text: string): string[] => notEmpty(text).split(",").map((entry) => notEmpty(entry.trim())),
};
export const PROFILE = {
  long: "profile",
  value: "NAME",
  env: "ASTU_PROFILE",
  help: "Take defaults from this profile of the settings file",
  parse: notEmpty,
};
export const NO_UPDATE_CHECK = toggle({
  long: "no-update-check",
  setting: "value",
  env: "ASTU_NO_UPDATE_CHECK",
  help: "Never look for a newer astu",
});
export const HELP = toggle({ long: "help", short: "h", help: "Show this help" });
export const VERSION = toggle({ long: "version", help: "Show the version" });

export const GLOBAL_FLAGS: FlagGroup = {
  title: "Global flags",
  flags: [
    OUTPUT,
    JSON_OUTPUT,
    QUIET,
    VERBOSE,
    NO_COLOR,
    DATA_DIR,
    LOG_LEVEL,
    ALLOW_NET,
    PROFILE,
    NO_UPDATE_CHECK,
    HELP,
    VERSION,
  ],
};
