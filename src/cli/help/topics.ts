import { ERROR_CODES } from "../../base/error.ts";
import { EXIT_MEANINGS } from "../exit_code.ts";
import type { Flag } from "../flag.ts";

export type HelpTerm = readonly [term: string, meaning: string];

/** What `astu help NAME` explains, beside the commands. */
export interface Topic {
  readonly summary: string;
  readonly introduction: string;
  terms(): readonly HelpTerm[] | Promise<readonly HelpTerm[]>;
}

export const TOPICS: Readonly<Record<string, Topic>> = {
  "targets": {
    summary: "Ways to name hosts, pods and containers",
    introduction: "-T names targets, -f a file of them, and -x takes some away. With none, the target is this " +
      "machine. 'astu lookup' shows the set, and touches none of it.",
    terms: () => [
      ["web1, ops@web1:2222", "A name, an address or an ssh_config alias"],
      ["'web[01-40]', 10.0.8.0/28", "A range, as for nodeset; each address of a block"],
      ["a,b  a!b  a&b  a^b", "Either; a but not b; both; only one. They apply from left to right"],
      ["@web, @all", "A group of astu's inventory, Ansible's or ClusterShell's"],
      ["ansible:PATH?group=web", "Hosts of an Ansible inventory, by any of its patterns"],
      ["ssh-config:db-*", "Names on ssh_config's Host lines"],
      ["genders:QUERY, slurm:batch", "Nodes of a genders file, or of a partition"],
      ["exec:./hosts.sh", "What a program prints"],
      ["k8s:shop/web?deployment", "The pods of a workload"],
      ["docker:?project=shop", "Containers, by name, label or Compose project"],
      ["vm:web1, local:", "A machine of 'astu vm up'; this machine"],
      ["job:last?status=failed", "An earlier job's targets; see 'astu help filters'"],
    ],
  },
  "templates": {
    summary: "Values that are filled in for each task",
    introduction: "These are filled in a command or a path, and stay text however they are quoted. A task that " +
      "lacks a value refuses the job. --literal turns them off.",
    terms: () => [
      ["{host}", "The target's name, else its address"],
      ["{user}, {ip}", "Its user, after ssh_config, and its address"],
      ["{param}", "Each word of stdin, with a task for each target and word"],
      ["{var.NAME}", "The host's own variable, from an inventory or a table"],
      ["{index}, {count}", "Its place in the set, from 1, and the set's size"],
    ],
  },
  "filters": {
    summary: "Tests that pick tasks by their answers",
    introduction: "Give one to --only or --drop, to the console's :only, or in a target, as in " +
      "'job:last?stdout>90&exitcode=0'. A FIELD is stdout, stderr, exitcode or error.",
    terms: () => [
      ["variant=N, row=N", "Listed there by a plain diff, where 0 is the baseline, or by freq"],
      ["FIELD~REGEX", "Has a match, as in JavaScript; ^ and $ are a line's ends"],
      ["FIELD=TEXT, FIELD*=TEXT", "Is TEXT, but for space around it; holds TEXT"],
      ["FIELD>N  >=  <  <=  =", "Is such a number, as 91% is"],
      ["key.NAME>N", "Any of these, by a column of 'astu table'"],
      ["status=S,...", "Is pending, running, complete, failed, canceled or lost"],
      ["exitcode=N,...", "Has one of these codes; -1 is none"],
      ["sent=true, contains=TEXT", "Was sent its command; has TEXT in its output or error"],
      ["!=  !~  !*=  not:TEST", "Is known to fail the test"],
    ],
  },
  "settings": {
    summary: "Defaults that the settings file may give",
    introduction: "The file is ~/.config/astu/config.yml (on macOS, under ~/Library/Application Support), or the " +
      "one that ASTU_CONFIG names; none reads none. Under profiles.NAME, the same keys apply with --profile NAME. " +
      "A flag beats the environment, which beats a profile, which beats the rest. A command's own default stands. " +
      "A repeatable flag takes a list, and a path starts from the file.",
    async terms() {
      const { PREFERENCES } = await import("../settings/preferences.ts");
      return PREFERENCES.map((flag) => [flag.long, flagMeaning(flag)]);
    },
  },
  "exit-codes": {
    summary: "What astu's exit code says",
    introduction: "The highest that applies wins. 'project' and 'shell' pass on their command's own code.",
    terms: () => Object.entries(EXIT_MEANINGS),
  },
  "error-codes": {
    summary: "The codes in JSON, SQL and the library",
    introduction: "An error has one of these codes, a message and a next step. An action carries its commonest.",
    terms: () => Object.entries(ERROR_CODES),
  },
};

/** `own` is the command's default, where it has one. */
export function flagMeaning({ help, choices, env, default: usual }: Flag, own = usual): string {
  const notes = [choices?.join(", "), own && `default: ${own}`, env && `$${env}`];
  return [help, ...notes.filter(Boolean).map((note) => `[${note}]`)].join(" ");
}
