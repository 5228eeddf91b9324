import { AstuError } from "../../../base/error.ts";
import { globalFilePath } from "../../../project/config/find.ts";
import { aliasFault } from "../../../project/config/hosts.ts";
import { loadProject, readProject } from "../../../project/config/load.ts";
import { openGlobalFile } from "../../../project/config/global.ts";
import type { Project } from "../../../project/config/model.ts";
import { DEFAULT_DIR, dirFault } from "../../../project/config/remote_dir.ts";
import { cutAtCommas, foldName } from "../../../project/config/value.ts";
import { Variables } from "../../../project/config/variables.ts";
import { parseTerm } from "../../../targets/parse_term.ts";
import { hostEditView, hostListView } from "../../../views/project/config.ts";
import type { Arguments } from "../../arguments.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { notEmpty, oneOf, usage } from "../../flag.ts";
import { CONFIG } from "../../project/flags.ts";
import { PROBE_FLAGS, probeHosts } from "../../project/probe.ts";

const VERBS = ["add", "remove", "list"] as const;

const filled = (text: string): string => notEmpty(text.trim());
const DIR = { long: "dir", value: "DIR", help: `Where projects go on it (${DEFAULT_DIR})`, parse: filled };
const TAG = { long: "tag", value: "TAG", help: "A tag to give it; repeatable", parse: filled };
const REQUIRE = { long: "require", value: "TOOL", help: "A tool that it must have; repeatable", parse: filled };
const SETUP = { long: "setup", value: "COMMAND", help: "To run before each command; repeatable", parse: filled };
const ADD_FLAGS = [DIR, TAG, REQUIRE, SETUP];

export const command: Command = {
  description: "Add, remove or list the hosts of ~/.rr/config.yaml, keeping the file's comments and order. A host's " +
    "aliases are ways to reach one machine, and are tried in order. add tries them before it saves.",
  operands: { usage: "add NAME [ALIAS...] | remove NAME... | list", choices: VERBS },
  flagGroups: [{ title: "Add", flags: ADD_FLAGS }, { title: "Project", flags: [CONFIG] }, ...PROBE_FLAGS],
  examples: [
    "astu project host add mini me@mini.local me@mini.vpn.example --tag fast",
    "astu project host add gpu --dir '/scratch/${USER}/${PROJECT}'",
    "astu project host remove mini",
    "astu project host list",
  ],
  async run(args, cli) {
    const [word = "list", ...words] = args.operands.map((operand) => operand.trim());
    const verb = oneOf(word, VERBS);
    const stray = verb !== "add" && ADD_FLAGS.find((flag) => args.has(flag));
    if (stray) throw usage(`--${stray.long} is only for add`, "Leave it out.");
    await { add, remove, list }[verb](words, args, cli);
    return ExitCode.Ok;
  },
};

async function add([typed, ...aliases]: readonly string[], args: Arguments, cli: Cli): Promise<void> {
  // To rr, a dot in a key starts a mapping.
  if (!typed || !/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*$/u.test(typed)) {
    throw usage(
      "add takes a name of letters, digits, - and _, and then the addresses or SSH aliases",
      "Write it as in: astu project host add mini me@mini.local",
    );
  }
  const name = foldName(typed);
  const ssh = aliases.length > 0 ? aliases.map(notEmpty).flatMap(cutAtCommas) : [typed];
  const dir = args.get(DIR) ?? DEFAULT_DIR;
  const badAlias = [...aliases, ...ssh].map(aliasFault).find((fault) => fault !== undefined);
  if (badAlias) throw usage(`the list of aliases ${badAlias}`, "Nothing was added.");
  if (ssh.length === 0 || ssh.some((alias) => ["range", "cidr", "file"].includes(parseTerm(alias).kind))) {
    throw usage(
      "each alias must be a way to reach one machine, so nothing was added",
      "Put a range or a group in the hosts of .astu.yaml.",
    );
  }
  const badDir = dirFault(dir, ssh, new Variables(Deno.cwd(), cli.env));
  if (badDir) throw usage(`--dir ${badDir}`, "Put it in single quotes, so that your shell leaves ~ and $ alone.");

  const path = globalFilePath(cli.env);
  const { addProjectHost } = await import("../../../project/config/edit_hosts.ts");
  const lists = {
    tags: args.all(TAG).flatMap(cutAtCommas),
    require: args.all(REQUIRE).flatMap(cutAtCommas),
    setupCommands: args.all(SETUP),
  };
  const variables = new Variables(Deno.cwd(), cli.env);
  // A fault in another host is no obstacle to adding this one.
  const global = await readProject(undefined, await openGlobalFile(cli.env), variables)
    .catch(() => readProject(undefined, undefined, variables));
  if (!global.allHosts.some((host) => host.name === name)) {
    const entry = { name, kind: "aliases", ssh, dir, ...lists, env: {}, place: path } as const;
    await probeHosts({ ...global, hosts: [entry] }, "each", args, cli);
  }
  await addProjectHost(path, { name, ssh, dir, ...lists });
  cli.out.show(hostEditView(path, "Added", [name]));
  if (dir.startsWith(`${cli.env.HOME}/`)) {
    cli.out.warn(`${dir} is in this machine's home folder. For the host's own, write '~/...' in quotes`);
  }
  const project = await projectHere(args, cli);
  if (project?.file && !project.hosts.some((host) => host.name === name)) {
    cli.out.hint(`To use it in this project, add ${name} to the hosts of ${project.file}.`);
  }
}

async function remove(names: readonly string[], args: Arguments, cli: Cli): Promise<void> {
  if (names.length === 0) throw usage("remove takes a host's name", "'astu project host list' lists them.");
  const path = globalFilePath(cli.env);
  const { removeProjectHosts } = await import("../../../project/config/edit_hosts.ts");
  const removed = await removeProjectHosts(path, names);
  cli.out.show(hostEditView(path, "Removed", removed));
  for (const host of (await projectHere(args, cli))?.allHosts ?? []) {
    if (!removed.includes(foldName(host.name)) || host.kind !== "targets") continue;
    cli.out.warn(`${host.place} still names ${host.name}, which is now taken as a target`);
  }
}

async function list(words: readonly string[], args: Arguments, cli: Cli): Promise<void> {
  if (words.length > 0) throw usage("list takes no names", "Write astu project host list.");
  const global = await readProject(undefined, await openGlobalFile(cli.env), new Variables(Deno.cwd(), cli.env));
  // A project that names a missing host is the very time to see which there are.
  const whole = await projectHere(args, cli, args.has(CONFIG));
  const project = whole ?? global;
  for (const warning of project.warnings) cli.out.warn(warning);
  cli.out.show(hostListView(project.allHosts, whole?.hosts ?? []));
  if (project.allHosts.length === 0) cli.out.hint("Add one with 'astu project host add NAME USER@HOST'.");
}

/** Unless it is `needed`, a project with faults gives warnings and nothing. */
async function projectHere(args: Arguments, cli: Cli, needed = false): Promise<Project | undefined> {
  try {
    return await loadProject({ cwd: Deno.cwd(), env: cli.env, configPath: args.get(CONFIG) });
  } catch (error) {
    if (needed || !(error instanceof AstuError)) throw error;
    for (const line of error.details.faults ? error.suggestion!.split("\n") : [error.message]) cli.out.warn(line);
  }
}
