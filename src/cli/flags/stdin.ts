import type { Action } from "../../engine/action.ts";
import type { Arguments } from "../arguments.ts";
import { choice, type Flag, type FlagGroup, toggle, usage } from "../flag.ts";
import type { Separator } from "../job/read_params.ts";
import { readsTargetsFromStdin } from "./targets.ts";

export type StdinUse = "param" | "target" | "pipe" | "none";

const STDIN = choice(
  {
    long: "stdin",
    value: "MODE",
    help: "What stdin is: values for {param}, targets, input for every task, or left unread",
  },
  ["auto", "param", "target", "pipe", "none"],
);
export const NO_STDIN: Flag<"none"> = { long: "no-stdin", short: "n", help: "Leave stdin unread", parse: () => "none" };
const NUL = toggle({ long: "null", short: "0", help: "Values for {param} end at NUL, not at white space" });
const LINES = toggle({ long: "lines", help: "Values for {param} are whole lines" });

export const STDIN_FLAGS: FlagGroup = { title: "Stdin", flags: [STDIN, NO_STDIN, NUL, LINES] };

/** The one use that stdin is put to. */
export function readStdinUse(args: Arguments, action: Action): StdinUse {
  const use = chosenUse(args.all<StdinUse | "auto">(STDIN, NO_STDIN), action, readsTargetsFromStdin(args));
  if (use !== "param" && (args.has(NUL) || args.has(LINES))) {
    throw usage(`${args.has(NUL) ? "-0" : "--lines"} splits values for {param}`, "Put {param} in the command.");
  }
  return use === "pipe" && Deno.stdin.isTerminal() ? "none" : use;
}

export function readSeparator(args: Arguments): Separator {
  args.atMostOne(NUL, LINES);
  return args.has(NUL) ? "nul" : args.has(LINES) ? "lines" : "words";
}

const PURPOSES = { param: "values for {param}", target: "targets", pipe: "the command's input", none: "left unread" };

function chosenUse(modes: readonly (StdinUse | "auto")[], action: Action, targetFile: boolean): StdinUse {
  const uses = new Set(modes.filter((mode) => mode !== "auto"));
  if (uses.has("target") && !targetFile) {
    throw usage("--stdin target needs -f -", "Add -f -, to say where they go in the set.");
  }
  if (action.stdin === "none" && (uses.has("pipe") || uses.has("param"))) {
    throw usage(`${action.name} has no use for stdin`, "Leave --stdin out.");
  }
  if (action.stdin === "param") uses.add("param");
  if (targetFile) uses.add("target");
  const [use = action.stdin, another] = uses;
  if (!another) return use;
  throw usage(
    `stdin cannot be both ${PURPOSES[use]} and ${PURPOSES[another]}`,
    "Choose one. Targets can come from -T or a file, and --literal leaves {param} as it is.",
  );
}
