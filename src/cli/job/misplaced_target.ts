import { ifReadable } from "../../base/files.ts";
import type { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { TargetFinder } from "../../jobs/target_finder.ts";
import { InventoryLookup } from "../../resolvers/inventory.ts";
import { NameLookup } from "../../resolvers/name_lookup.ts";
import { hostKey } from "../../targets/identity.ts";
import { passwordRefusal, printable } from "../../targets/invalid_target.ts";
import { holdsPassword, isUriOrGroup } from "../../targets/parse_term.ts";
import { isPlainlyTarget } from "../../targets/plainly_target.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";
import { readRequest } from "../flags/request.ts";
import { namesTargets, targetWords } from "../flags/targets.ts";

/** What a shell runs without a program of that name. */
const SHELL_WORDS = new Set(
  ("alias break case cd command continue declare echo eval exec exit export false for function getopts hash if jobs " +
    "kill let local printf pwd read readonly return select set shift source test time times trap true type typeset " +
    "ulimit umask unset until wait while").split(" "),
);

/** Refuses a command that starts with a target, as in `astu run @web uptime`, where `-T` was left out. */
export async function refuseTargetAsCommand(args: Arguments, cli: Cli): Promise<void> {
  const [word] = args.operands.join(" ").trim().split(/\s+/);
  if (isPlainlyTarget(word)) throw misplaced(word, args, "COMMAND");
  if (!/^\w[\w.-]*$/.test(word)) return;
  if (namesTargets(args)) {
    // In quotes with its arguments, it is a program.
    if (/\s/.test(args.operands[0].trim())) return;
    // A shell makes `-T web1 web2` of `-T web{1,2}`.
    const shape = (name: string): string => name.replace(/(?:\d|\[[\d,/-]+\])+/g, "0");
    if (/\d/.test(word) && targetWords(args).some((given) => shape(given).split(",").includes(shape(word)))) {
      throw misplaced(word, args, "COMMAND");
    }
  } else if (!SHELL_WORDS.has(word) && !isProgram(word, cli.env.PATH)) {
    if (stat(word)?.isFile && !isExecutable(word)) throw misplaced(word, args, "COMMAND", "-f");
    if (await isKnownHost(word, args, cli)) throw misplaced(word, args, "COMMAND");
  }
}

/** A script may well take a host as its argument, so only what can be nothing but astu's is refused. */
export function refuseTargetAsArgument(args: Arguments): void {
  const [word = ""] = args.operands;
  if (!namesTargets(args) && isUriOrGroup(word)) throw misplaced(word, args, "--script FILE");
}

/** Refuses `push @web a b`, and the `HOST:PATH` of scp, either of which would copy on this machine. */
export function refuseTargetAsPath(args: Arguments): void {
  const { operands } = args;
  const [first = ""] = operands;
  const isLocal = !namesTargets(args);
  if ((isLocal || operands.length > 2) && isPlainlyTarget(first) && !stat(first)) throw misplaced(first, args, "PATHS");
  for (const operand of operands) {
    const [, host, path] = /^((?:[^\s/:@]+@)?(?:[\w.,@[\]-]+|\[[\da-f:]+\])):(.*)$/is.exec(operand) ?? [];
    if (!host || stat(operand) || !(isLocal || /^[/~]/.test(path))) continue;
    if (holdsPassword(operand)) throw passwordRefusal();
    throw usage(
      `"${printable(operand)}" names a host as scp does, and to astu it is only a path`,
      `Write the host as -T ${shellQuote(host)}, and the path alone. For a name with a colon, put ./ before it.`,
    );
  }
}

function misplaced(word: string, { spelling }: Arguments, rest: string, flag = "-T"): AstuError {
  if (holdsPassword(word)) return passwordRefusal();
  return usage(
    `"${printable(word)}" looks like ${flag === "-f" ? "a file of targets" : "a target"}, and has no ${flag} before it`,
    `Write: astu ${spelling} ${flag} ${printable(shellQuote(word))} ${rest}\n` +
      (rest === "COMMAND"
        ? "If it is a program, put 'command' before it."
        : "If it is no target, name the targets with -T; this machine is -T local:"),
  );
}

async function isKnownHost(word: string, args: Arguments, cli: Cli): Promise<boolean> {
  const { sshConfig, inventory: file } = new TargetFinder(cli.workspace, readRequest(args));
  const inventory = new InventoryLookup(file, () => {});
  return sshConfig.hostNames().includes(word) || (await inventory.namesIfAny()).has(hostKey(word)) ||
    (await new NameLookup().lookUp(word)).all.length > 0;
}

function isProgram(name: string, searchPath = ""): boolean {
  return searchPath.split(":").some((folder) => isExecutable(`${folder || "."}/${name}`));
}

function isExecutable(path: string): boolean {
  const info = stat(path);
  return info?.isFile === true && ((info.mode ?? 0) & 0o111) !== 0;
}

function stat(path: string): Deno.FileInfo | undefined {
  return ifReadable(() => Deno.statSync(path));
}
