import { nearest } from "../../../base/nearest.ts";
import { redact } from "../../../base/redact.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import type { Project } from "../../../project/config/model.ts";
import { findTask, taskWord } from "../../../project/config/task_names.ts";
import { taskWork } from "../../../project/run/task_work.ts";
import type { Command } from "../../command.ts";
import { commandsOf, FAMILIES, ownWord } from "../../command_table.ts";
import { usage } from "../../flag.ts";
import { readAndWarn } from "../../project/open.ts";
import {
  ADOPT,
  COMMAND_FLAGS,
  FROM,
  MAX_PARALLEL,
  SKIP_DEPS,
  STOP_SUBTASKS,
  TASK_FLAGS,
  workflowFlags,
} from "../../project/run_flags.ts";
import { runWork } from "../../project/run_work.ts";

export const command: Command = {
  description: "Run a task of the project file, as 'astu project NAME' does. Further words are added to its command " +
    "as text; those that start with a dash go after --.",
  operands: { usage: "NAME [ARG...]" },
  flagGroups: workflowFlags(...COMMAND_FLAGS, ADOPT, ...TASK_FLAGS),
  formats: ["text", "json"],
  examples: ["astu project test", "astu project test --host mini -- -k 'not slow'", "astu project task ci --from lint"],
  async run(args, cli) {
    const [name, ...extra] = args.operands;
    if (name === undefined) throw usage("project task needs a task's name", "'astu project tasks' lists them.");
    args.atMostOne(SKIP_DEPS, FROM);
    const project = await readAndWarn(args, cli);
    const task = findTask(project, name) ?? refuseName(name, project);
    const own = taskWork(project, task, { args: extra, skipDeps: args.has(SKIP_DEPS), from: args.get(FROM) });
    const failFast = own.failFast || args.has(STOP_SUBTASKS);
    const work = { ...own, failFast, maxParallel: args.get(MAX_PARALLEL) ?? own.maxParallel };
    const words = [taskWord(task.name), ...extra].map(shellQuote).join(" ");
    return await runWork({ project, work, verb: "task", words, groupOutput: task.output }, args, cli);
  },
};

function refuseName(name: string, { file, tasks }: Project): never {
  const commands = commandsOf(FAMILIES.find((family) => family.name === "project")).map(ownWord);
  const guess = nearest(name, [...[...tasks.keys()].map(taskWord), ...commands]);
  const next = file
    ? "'astu project tasks' lists the tasks."
    : "There is no project file here; 'astu project init' makes one.";
  throw usage(
    `"${redact(name)}" is neither a task nor a command of project`,
    `${guess ? `Did you mean ${guess}? ` : ""}${next}`,
  );
}
