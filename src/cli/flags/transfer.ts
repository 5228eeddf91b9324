import type { PullOptions } from "../../actions/pull.ts";
import type { PushOptions } from "../../actions/push.ts";
import { type CopyOptions, TRANSFER_TIMEOUT_MS } from "../../actions/transfer/options.ts";
import { isOwner } from "../../actions/transfer/owner.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { ACTION_FLAGS } from "../job/act.ts";
import type { Arguments } from "../arguments.ts";
import { type Flag, type FlagGroup, notEmpty, toggle, usage } from "../flag.ts";
import { refuseTargetAsPath } from "../job/misplaced_target.ts";
import { TIMEOUT } from "./job.ts";
import { LITERAL } from "./literal.ts";
import { readSudo, SUDO_FLAGS } from "./sudo.ts";
import { placed, readPlaces } from "./place.ts";

const GLOB = placed(
  "action.glob",
  toggle({ long: "glob", help: "Read *, ? and [...] in SRC as wildcards, on each target" }),
);
const MODE = placed("action.mode", {
  long: "mode",
  value: "MODE",
  help: "Give each file this octal mode, or with 'source' the one that it has here",
  parse(text) {
    if (text === "source") return text;
    if (/^0?[0-7]{3,4}$/.test(notEmpty(text))) return parseInt(text, 8);
    throw usage(`"${text}" is not a mode`, "Write it in octal, as in 640, or write source.");
  },
});
const OWNER = placed("action.owner", {
  long: "owner",
  value: "USER[:GROUP]",
  help: "Give what is pushed to this user and group of the target",
  parse(text) {
    if (isOwner(notEmpty(text))) return text;
    throw usage(`"${text}" is not an owner`, "Write USER, USER:GROUP or :GROUP, with names or numbers.");
  },
});

const TEMPLATE = placed(
  "action.template",
  toggle({ long: "template", help: "Fill {host}, {var.NAME} and the other tokens inside each file" }),
);
const DIFF = placed("action.diff", toggle({ long: "diff", help: "Show what would change, and change nothing" }));
const VALIDATE = placed("action.validate", {
  long: "validate",
  value: "CMD",
  help: "Must accept each new file, as {file}, before any takes its place",
  parse: notEmpty,
});
const THEN = placed("action.then", {
  long: "then",
  value: "CMD",
  help: "Run this where something changed, and again after a rollback",
  parse: notEmpty,
});
const ROLLBACK_ON_FAILURE = placed(
  "action.rollbackOnFailure",
  toggle({ long: "rollback-on-failure", help: "Put the old files back on a host whose --then or --check fails" }),
);

export const TRANSFER_DEFAULTS = new Map([[TIMEOUT, formatDuration(TRANSFER_TIMEOUT_MS)]]);
export const PUSH_FLAGS = transferFlags(MODE, OWNER, TEMPLATE, DIFF, VALIDATE, THEN, ROLLBACK_ON_FAILURE);
export const PULL_FLAGS = transferFlags(GLOB);

export function readPush(args: Arguments): PushOptions {
  refuseTargetAsPath(args);
  if (args.operands.length < 2) {
    throw usage(
      `${args.spelling} takes two paths or more, and was given ${args.operands.length}`,
      "Write it as: astu push -T HOST app.conf /etc/",
    );
  }
  const alsoFrom = args.operands.length > 2 ? args.operands.slice(1, -1) : undefined;
  return { ...readTransfer(args), alsoFrom };
}

export function readPull(args: Arguments): PullOptions {
  refuseTargetAsPath(args);
  if (args.operands.length !== 2) {
    throw usage(
      `${args.spelling} takes two paths, and was given ${args.operands.length}`,
      "Write it as: astu pull -T HOST /var/log/syslog logs\n" +
        "For several files, name their folder, quote a pattern and pass --glob, or use {param} and list them on stdin.",
    );
  }
  return readTransfer(args);
}

function transferFlags(...own: Flag[]): readonly FlagGroup[] {
  return [{ title: "Files", flags: [...own, LITERAL] }, SUDO_FLAGS, ...ACTION_FLAGS];
}

function readTransfer(args: Arguments): CopyOptions {
  const paths = args.operands;
  if (paths.includes("")) throw usage("a path is empty", "If it comes from a variable, check that it is set.");
  return {
    literal: false,
    ...readPlaces(args).action,
    from: paths[0],
    to: paths.at(-1)!,
    base: Deno.cwd(),
    sudo: readSudo(args),
  };
}
