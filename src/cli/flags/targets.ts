import { hasRecordedKey } from "../../resolvers/recorded_key.ts";
import { type ResolveRequest, resolveTargets, type TargetSet, type TargetSource } from "../../resolvers/resolve.ts";
import type { SshConfig } from "../../ssh/config/load.ts";
import { parsePort, parseUser } from "../../targets/login.ts";
import { DEFAULT_MAX_TARGETS } from "../../targets/size.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { FlagGroup } from "../command.ts";
import { choice, type Flag, usage, wholeNumber } from "../flag.ts";
import { readStdin } from "../read_stdin.ts";
import { warnOfShards } from "../warn_of_shards.ts";
import { GROUP, INVENTORY, inventoryPath, readHostFilter, readInventory, TAG } from "./inventory.ts";
import { ROUTE_FLAGS } from "./ssh.ts";

const TARGET: Flag<TargetSource> = {
  long: "target",
  short: "T",
  value: "TARGET",
  help:
    "Hosts, ranges, blocks or URIs: 'web[01-40]', 10.0.8.0/28, ssh://ops@db1, k8s:shop/web?deploy, vm:web1, @group; " +
    "repeatable. With no target flag, this machine",
  parse: (text) => ({ kind: "word", text }),
};
const TARGET_FILE: Flag<TargetSource> = {
  long: "target-file",
  short: "f",
  value: "FILE",
  help: "A list or table of targets; - is stdin; repeatable",
  parse: (path) => ({ kind: "file", path }),
};
const EXCLUDE = { long: "exclude", short: "x", value: "TARGET", help: "Leave these out; repeatable", parse: String };
const USER = { long: "user", short: "l", value: "USER", help: "For targets that name no user", parse: parseUser };
const PORT = { long: "port", short: "p", value: "PORT", help: "For targets that name no port", parse: parsePort };
const FAMILY = choice(
  { long: "family", value: "FAMILY", help: "Which addresses a name yields; by default IPv4, else IPv6" },
  ["4", "6", "all"],
);
export const MAX_TASKS = {
  long: "max-tasks",
  value: "N",
  help: `The most targets or tasks in a job (${DEFAULT_MAX_TARGETS})`,
  parse: wholeNumber(1),
};

export const TARGET_FLAGS: FlagGroup = {
  title: "Targets",
  flags: [TARGET, TARGET_FILE, EXCLUDE, TAG, GROUP, INVENTORY, USER, PORT, FAMILY, ...ROUTE_FLAGS, MAX_TASKS],
};

export function namesTargets(args: Arguments): boolean {
  return [TARGET, TARGET_FILE, TAG, GROUP].some((flag) => args.has(flag));
}

/** The values of `-T`. */
export function targetWords(args: Arguments): string[] {
  return args.all(TARGET).flatMap((source) => source.kind === "word" ? source.text : []);
}

/** Whether a target file is stdin. */
export function readsTargetsFromStdin(args: Arguments): boolean {
  return args.all(TARGET, TARGET_FILE).some((source) =>
    source.kind === "file" ? /^(-|\/dev\/stdin)$/.test(source.path) : /^(file:(\/\/)?)?\/dev\/stdin$/.test(source.text)
  );
}

/** The set that the target flags name. Its warnings go to stderr. */
export async function readTargets(
  args: Arguments,
  cli: Cli,
  sshConfig: SshConfig,
  { graph, defaultTargets, listOnly }: Pick<ResolveRequest, "graph" | "listOnly"> & { defaultTargets?: string },
): Promise<TargetSet> {
  const { out } = cli;
  const filter = readHostFilter(args);
  const given = args.all(TARGET, TARGET_FILE);
  const implied = filter ? "@all" : defaultTargets;
  if (given.length === 0 && implied === undefined && cli.env.WCOLL) {
    throw usage(
      "no target is named, and WCOLL is set: pdsh would take its hosts, and astu this machine",
      'Pass -f "$WCOLL" for those hosts, or -T local: for this machine.',
    );
  }
  const set = await resolveTargets({
    ...resolveSurroundings(args, cli, sshConfig),
    sources: given.length > 0 || implied === undefined ? given : [{ kind: "word", text: implied }],
    filter,
    graph,
    listOnly,
  }, new AbortController().signal);
  for (const warning of set.warnings) out.warn(warning);
  for (const job of set.jobs) warnOfShards(job, out);
  return set;
}

/** All that resolving needs, but for what to resolve. */
export function resolveSurroundings(args: Arguments, cli: Cli, sshConfig: SshConfig): Omit<ResolveRequest, "sources"> {
  return {
    inventory: { exists: () => inventoryPath(args, cli) !== undefined, read: () => readInventory(args, cli) },
    env: cli.env,
    sshHosts: () => sshConfig.hostNames(),
    hasRecordedKey: (address, login) => hasRecordedKey(sshConfig, address, login),
    excludes: args.all(EXCLUDE),
    login: { user: args.get(USER), port: args.get(PORT) },
    family: args.get(FAMILY),
    maxTargets: args.get(MAX_TASKS) ?? DEFAULT_MAX_TARGETS,
    route: (host, login) => sshConfig.route(host, login),
    readStdin,
    store: cli.store,
    clusters: cli.clusters,
  };
}
