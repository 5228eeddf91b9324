import type { CommandEntry } from "./command.ts";

type Row = [CommandEntry["group"], names: string, summary: string, CommandEntry["load"]];

const ROWS: readonly Row[] = [
  ["Action", "run r exec", "Run a command on each target", () => import("./commands/run.ts")],
  ["Action", "ping p", "Connect to each target, and read its banner", () => import("./commands/ping.ts")],
  ["Action", "push", "Copy a file or folder to each target", () => import("./commands/push.ts")],
  ["Action", "pull", "Copy a file or folder from each target", () => import("./commands/pull.ts")],
  ["Action", "setup", "Install your public key, and prove that it works", () => import("./commands/setup.ts")],
  ["Action", "resume", "Run what is left of a job", () => import("./commands/resume.ts")],
  ["Result", "freq f", "Count the tasks that gave each answer", () => import("./commands/freq.ts")],
  ["Result", "diff", "Show how the answers differ, or how they changed", () => import("./commands/diff.ts")],
  ["Result", "output o out", "Show what each task said", () => import("./commands/output.ts")],
  ["Result", "trace", "Show where each task's time went", () => import("./commands/trace.ts")],
  ["Result", "jobs j job", "List the jobs, newest first", () => import("./commands/jobs.ts")],
  ["Result", "tasks t task", "List a job's tasks, with their status", () => import("./commands/tasks.ts")],
  ["Result", "report", "Write a job as one web page", () => import("./commands/report.ts")],
  ["Result", "sql", "Ask anything of the results, in SQL", () => import("./commands/sql.ts")],
  ["Other", "lookup l resolve", "Show what targets expand to, and touch none", () => import("./commands/lookup.ts")],
  ["Other", "trust", "Show unknown hosts' fingerprints, and record them", () => import("./commands/trust.ts")],
  ["Other", "doctor", "Check the set-up, and each step of a connection", () => import("./commands/doctor.ts")],
  ["Other", "gc", "Delete old jobs, and give their space back", () => import("./commands/gc.ts")],
  ["Other", "completions", "Print completions for a shell", () => import("./commands/completions.ts")],
];

/** Every command, in the order of the help. A command's module is loaded only when it runs. */
export const COMMANDS: readonly CommandEntry[] = ROWS.map(([group, names, summary, load]) => {
  const [name, ...aliases] = names.split(" ");
  return { name, aliases, group, summary, load };
});
