import type { CommandEntry, CommandFamily } from "./command.ts";

type Row = [CommandEntry["group"], names: string, summary: string, CommandEntry["load"]];

const ROWS: readonly Row[] = [
  ["Action", "run r exec", "Run a command on each target", () => import("./commands/actions/run.ts")],
  [
    "Action",
    "console c",
    "Connect once, then ask, narrow and ask again",
    () => import("./commands/actions/console.ts"),
  ],
  ["Action", "ping p", "Connect to each target, and read its banner", () => import("./commands/actions/ping.ts")],
  ["Action", "facts", "Show each target's system, memory, disk and load", () => import("./commands/actions/facts.ts")],
  ["Action", "push", "Copy a file or folder to each target", () => import("./commands/actions/push.ts")],
  ["Action", "rollback", "Put back what a push replaced", () => import("./commands/actions/rollback.ts")],
  ["Action", "pull", "Copy a file or folder from each target", () => import("./commands/actions/pull.ts")],
  ["Action", "setup", "Install your public key, and prove that it works", () => import("./commands/actions/setup.ts")],
  ["Action", "shell", "Open an interactive shell on one target", () => import("./commands/actions/shell.ts")],
  ["Action", "resume", "Run what is left of a job", () => import("./commands/actions/resume.ts")],
  ["Action", "attach", "Follow a running job's progress and lines", () => import("./commands/actions/attach.ts")],
  ["Action", "wait", "Wait for a job, and collect a detached one", () => import("./commands/actions/wait.ts")],
  ["Action", "cancel", "End a running job's tasks", () => import("./commands/actions/cancel.ts")],
  ["Result", "freq f", "Count the tasks that gave each answer", () => import("./commands/results/freq.ts")],
  ["Result", "diff", "Show how the answers differ, or how they changed", () => import("./commands/results/diff.ts")],
  ["Result", "output o out", "Show what each task said", () => import("./commands/results/output.ts")],
  ["Result", "table", "Show key=value or JSON output as columns", () => import("./commands/results/table.ts")],
  ["Result", "trace", "Show where each task's time went", () => import("./commands/results/trace.ts")],
  ["Result", "jobs j job", "List the jobs, newest first", () => import("./commands/results/jobs.ts")],
  ["Result", "tasks t task", "List a job's tasks, with their status", () => import("./commands/results/tasks.ts")],
  ["Result", "report", "Write a job as one web page", () => import("./commands/results/report.ts")],
  ["Result", "sql", "Ask anything of the results, in SQL", () => import("./commands/results/sql.ts")],
  ["Other", "lookup l resolve", "Show what targets expand to, and touch none", () => import("./commands/lookup.ts")],
  ["Other", "demo", "Open the console on pretend hosts", () => import("./commands/demo.ts")],
  ["Other", "trust", "Show unknown hosts' fingerprints, and record them", () => import("./commands/trust.ts")],
  ["Other", "config", "Show each setting, and where it comes from", () => import("./commands/config.ts")],
  ["Other", "connections", "List or close the kept connections", () => import("./commands/connections.ts")],
  ["Other", "doctor", "Check the set-up, and each step of a connection", () => import("./commands/doctor.ts")],
  [
    "Other",
    "export",
    "Write a job as JSON Lines, for another data folder",
    () => import("./commands/results/export.ts"),
  ],
  [
    "Other",
    "import",
    "Read exported jobs, and merge the shards of a run",
    () => import("./commands/results/import.ts"),
  ],
  ["Other", "serve", "Let teammates read the results over SSH", () => import("./commands/results/serve.ts")],
  ["Other", "gc", "Delete old jobs, and give their space back", () => import("./commands/results/gc.ts")],
  ["Other", "self-update", "Replace astu with its newest release", () => import("./commands/self_update.ts")],
  ["Other", "completions", "Print completions for a shell", () => import("./commands/completions.ts")],
  ["Inventory", "list", "List the hosts, with each one's update policy", () => import("./commands/inventory/list.ts")],
  ["Inventory", "validate", "Check the file, and list every fault", () => import("./commands/inventory/validate.ts")],
  ["Inventory", "check", "Log in to each host, and change nothing", () => import("./commands/inventory/check.ts")],
  ["Inventory", "init", "Write a commented example", () => import("./commands/inventory/init.ts")],
  ["Inventory", "add", "Add a host", () => import("./commands/inventory/add.ts")],
  ["Inventory", "remove", "Remove a host", () => import("./commands/inventory/remove.ts")],
  ["Updates", "plan", "Show each host's steps, and connect to none", () => import("./commands/updates/plan.ts")],
  ["Updates", "dry-run", "Show what would be upgraded, and where", () => import("./commands/updates/dry_run.ts")],
  ["Updates", "run", "Upgrade packages, one host at a time", () => import("./commands/updates/run.ts")],
  ["Project", "run", "Sync to a free host, and run a command there", () => import("./commands/project/run.ts")],
  ["Project", "exec", "Run a command on a free host, with no sync", () => import("./commands/project/exec.ts")],
  ["Project", "task", "Run a named task; the word 'task' may be left out", () => import("./commands/project/task.ts")],
  ["Project", "sync", "Copy the project to a free host", () => import("./commands/project/sync.ts")],
  ["Project", "pull", "Copy files back from a host", () => import("./commands/project/pull.ts")],
  ["Project", "tasks", "List the project's tasks", () => import("./commands/project/tasks.ts")],
  ["Project", "init", "Write a project file", () => import("./commands/project/init.ts")],
  ["Project", "host", "Add, remove or list hosts", () => import("./commands/project/host.ts")],
  ["Project", "status", "Show which hosts answer, and which is free", () => import("./commands/project/status.ts")],
  ["Project", "unlock", "Remove a host's lock, and say who held it", () => import("./commands/project/unlock.ts")],
  ["Project", "doctor", "Check the files, SSH, rsync and tools", () => import("./commands/project/doctor.ts")],
  ["Project", "provision", "Install the tools that hosts lack", () => import("./commands/project/provision.ts")],
  ["Project", "monitor", "Watch the hosts' load and locks", () => import("./commands/project/monitor.ts")],
  ["VM", "up", "Make virtual machines, or start them again", () => import("./commands/vm/up.ts")],
  ["VM", "list", "List the machines", () => import("./commands/vm/list.ts")],
  ["VM", "snapshot", "Save machines as they are now", () => import("./commands/vm/snapshot.ts")],
  ["VM", "restore", "Put machines back to a snapshot", () => import("./commands/vm/restore.ts")],
  ["VM", "down", "End machines, and delete their disks", () => import("./commands/vm/down.ts")],
  ["VM", "images", "List, download or remove disk images", () => import("./commands/vm/images.ts")],
];

export const FAMILIES: readonly CommandFamily[] = [
  {
    name: "inventory",
    aliases: ["hosts"],
    summary: "Keep a list of named hosts",
    examples: ["astu inventory list --tag core", "astu inventory check"],
  },
  {
    name: "updates",
    aliases: [],
    summary: "Upgrade the packages of the inventory's hosts",
    examples: ["astu updates dry-run", "astu updates run --group lab --execute --approve"],
  },
  {
    name: "project",
    aliases: [],
    summary: "Sync a project to a free host, run its tasks there, and bring the results back",
    examples: ["astu project init", "astu project run 'make test'", "astu project test   # a task of the project file"],
    fallback: "task",
  },
  {
    name: "vm",
    aliases: [],
    summary: "Make throw-away virtual machines, to rehearse a command before the fleet sees it",
    examples: ["astu vm up 'web[1-3]'", "astu run -T 'vm:web[1-3]' --script risky.sh", "astu vm down --all"],
  },
];

/** Every command, in the order of the help. A command's module is loaded only when it runs. */
export const COMMANDS: readonly CommandEntry[] = ROWS.map(([group, names, summary, load]) => {
  const [name, ...aliases] = names.split(" ");
  const family = FAMILIES.find((known) => known.name === group.toLowerCase());
  return { name: family ? `${family.name} ${name}` : name, aliases, group, summary, load };
});

/** The commands of a family, or with none those that stand alone. */
export function commandsOf(family?: CommandFamily): CommandEntry[] {
  return COMMANDS.filter(({ name }) => family ? name.startsWith(`${family.name} `) : !name.includes(" "));
}

/** The word that picks a command, within its family if it has one. */
export function ownWord({ name }: Pick<CommandEntry, "name">): string {
  return name.slice(name.indexOf(" ") + 1);
}
