import { TargetFinder } from "../../jobs/target_finder.ts";
import type { TargetSource } from "../../resolvers/resolve.ts";
import { targetsPassing } from "../../store/queries/passing.ts";
import { isResultTest } from "../../targets/test_grammar.ts";
import type { JobTarget } from "../../store/records.ts";
import { loginIn } from "../../targets/identity.ts";
import { targetMatcher } from "../../targets/matcher.ts";
import { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";
import { CONFIRM } from "../flags/launch.ts";
import { confirmSet } from "./confirm_set.ts";
import type { ConsoleState } from "./console_state.ts";

const SHORTHANDS: Readonly<Record<string, string>> = {
  baseline: "variant=0",
  ok: "status=complete",
  failed: "status=failed,lost",
  down: "sent=false",
};

/** `:only` and `:drop`: by the last answers, by a variable, or by name. */
export async function narrowSet(argument: string, keeps: boolean, state: ConsoleState, cli: Cli): Promise<void> {
  const text = argument.replace(/^(['"])(.*)\1$/s, "$2").replace(/^(variant|row)\s+(?=\d)/, "$1=");
  if (text === "") {
    throw usage("there is nothing to choose by", "Try 'variant 1', 'stdout>90', 'failed' or 'web[01-09]'.");
  }
  const test = Object.hasOwn(SHORTHANDS, text) ? SHORTHANDS[text] : text;
  if (/^var\./.test(test) || !isResultTest(test)) return state.hosts.narrow(await choose(test, state, cli), keeps);
  refuseOtherNumbers(test, state);
  // A host whose answer says neither is left out either way.
  const warn = (message: string): void => cli.out.warn(message);
  state.hosts.narrow(targetsPassing(cli.store, state.answered, test, { negated: !keeps, warn }), true);
}

/** A number means that of a plain `diff` or `freq`. Where the screen shows others, it would choose other hosts. */
function refuseOtherNumbers(test: string, { numbered, lastJob }: ConsoleState): void {
  const [, field, rank] = /^(?:not:)?(?:(\w+)\.)?(variant|row)\b/.exec(test) ?? [];
  const shown = numbered.get(rank);
  if (!shown || shown.job !== lastJob || (shown.isPlain && (field || shown.field === "stdout"))) return;
  const verb = rank === "row" ? ":freq" : ":diff";
  throw usage(
    `the last ${verb} may have numbered its ${rank}s another way, so the set stays as it was`,
    shown.isPlain
      ? `Name the field, as in '${shown.field}.${rank}=1'.`
      : `Name the hosts, or first see a plain ${verb}.`,
  );
}

async function choose(text: string, state: ConsoleState, cli: Cli): Promise<readonly JobTarget[]> {
  const { current, found } = state.hosts;
  const [, name, not, values] = /^var\.([\w-]+) *(!?)= *(.+)$/s.exec(text) ?? [];
  if (name) {
    return current.filter(({ target }) => {
      const value = found.variables.of(target)(name);
      return value !== undefined && values.split(",").includes(value) !== Boolean(not);
    });
  }
  if (/^(@|job:)/.test(text)) {
    const { targets, finder } = await find([text], state, cli);
    return targets.map((target) => finder.jobTarget(target));
  }
  const { matches } = targetMatcher([text]);
  return current.filter(({ target, identity }) => matches({ ...loginIn(identity), ...target }));
}

/** `:add`, which has a plan of its own. A script accepts that with `--confirm=N`. */
export async function addToSet(words: readonly string[], state: ConsoleState, cli: Cli): Promise<void> {
  const args = new Arguments();
  for (const word of words) if (word.startsWith("--confirm=")) args.add(CONFIRM, word.slice("--confirm=".length));
  const named = words.filter((word) => !word.startsWith("--confirm=") && word !== "-T");
  if (named.length === 0) throw usage("there is nothing to add", "Name targets, as for -T.");
  const found = await find(named, state, cli);
  const targets = state.hosts.lacking(found);
  if (targets.length === 0) return cli.out.say("They are all in the set already.\n");
  await confirmSet({ ...found, targets }, state.request, state.secrets, args, cli);
  state.hosts.add(found);
}

async function find(words: readonly string[], { request: { targets, access } }: ConsoleState, cli: Cli) {
  const sources = words.map((text): TargetSource => ({ kind: "word", text }));
  // What the console was told to leave out stays out.
  const { inventory, user, port, family, maxTasks, excludes } = targets;
  const finder = new TargetFinder(cli.workspace, {
    targets: { sources, excludes, inventory, user, port, family, maxTasks },
    access,
  });
  const found = await finder.find(cli.interrupts.drain, { usesVariables: true });
  found.warnings.filter((warning) => !warning.endsWith("removed nothing")).forEach(cli.warn);
  return found;
}
