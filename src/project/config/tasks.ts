import { isRrFile } from "./find.ts";
import { parseGoDuration } from "./go_duration.ts";
import type { HostNames } from "./hosts.ts";
import type { ProjectTask, PullItem, TaskStep } from "./model.ts";
import { checkReferences, type Reference } from "./task_references.ts";
import { RESERVED_BY_ASTU, RESERVED_BY_RR, taskWord } from "./task_names.ts";
import { type ConfigValue, foldName } from "./value.ts";

// deno-fmt-ignore
const TASK_KEYS = [
  "description", "run", "steps", "depends", "parallel", "hosts", "env", "require", "pull", "timeout", "fail_fast",
  "setup", "max_parallel", "forward_args", "output",
] as const;

export function readTasks(mapping: ConfigValue, hosts: HostNames): Map<string, ProjectTask> {
  const tasks = new Map<string, ProjectTask>();
  const references = new Map<string, Reference[]>();
  for (const [name, value] of mapping.named()) {
    checkName(name, value);
    references.set(name, []);
    if (value.node.kind === "text") value.fault(`must hold its command under a key, as in "run: make"`);
    else tasks.set(name, readTask(name, value, hosts, references.get(name)!));
  }
  checkReferences(references);
  return tasks;
}

function checkName(name: string, value: ConfigValue): void {
  const taken = RESERVED_BY_ASTU.has(name);
  if (name === "") value.fault("has no name");
  else if (RESERVED_BY_RR.has(name) || (taken && !isRrFile(value.file.path))) {
    value.fault(`has a reserved name. Rename it, as in ${name}-all`);
  } else if (taken) value.warn(`has the name of a command of astu's. Run it as: astu project ${taskWord(name)}`);
}

function readTask(name: string, value: ConfigValue, hosts: HostNames, references: Reference[]): ProjectTask {
  const fields = value.fields(TASK_KEYS);
  const refer = (item: ConfigValue): string[] => {
    const text = item.text();
    if (text === undefined) return [];
    references.push({ to: foldName(text), item });
    return [foldName(text)];
  };
  const stage = (item: ConfigValue): string[] => {
    if (item.node.kind !== "mapping") return refer(item);
    const members = item.fields(["parallel"]).parallel.words();
    if (members.length === 0) item.fault(`takes a task's name, or "parallel:" with a list of names`);
    return members.flatMap(refer);
  };

  const kinds = (["run", "steps", "parallel", "depends"] as const).filter((key) => fields[key].items().length > 0);
  const [first, second] = kinds;
  if (!first) value.fault("needs run, steps, parallel or depends");
  else if (second && (second !== "depends" || first === "parallel")) {
    fields[second].fault(`cannot be used with ${first}. Move one of them to a task of its own`);
  }
  return {
    name,
    description: fields.description.text()?.trim() ?? "",
    run: fields.run.filled(),
    steps: fields.steps.items().flatMap(readStep),
    depends: fields.depends.words().map(stage),
    parallel: fields.parallel.words().flatMap(refer),
    hosts: hosts.allowed(fields.hosts),
    env: fields.env.env(),
    require: fields.require.list() ?? [],
    pull: fields.pull.items().flatMap(readPull),
    timeoutMs: readTimeout(fields.timeout),
    failFast: fields.fail_fast.bool() ?? false,
    setup: fields.setup.filled(),
    maxParallel: fields.max_parallel.limit() ?? 0,
    forwardArgs: fields.forward_args.bool() ?? false,
    output: fields.output.choice(["progress", "stream", "verbose", "quiet"], "warn"),
    place: value.place,
  };
}

function readStep(item: ConfigValue, index: number): TaskStep[] {
  if (item.node.kind !== "mapping") return item.fault(`must hold each command under a key, as in "- run: make"`) ?? [];
  const { name, run, on_fail } = item.fields(["name", "run", "on_fail"]);
  if (run.items().length === 0) run.fault("is missing");
  return [{
    name: name.filled() ?? `step ${index + 1}`,
    run: run.text() ?? "",
    onFail: on_fail.choice(["stop", "continue"]) ?? "stop",
  }];
}

function readPull(item: ConfigValue): PullItem[] {
  if (item.node.kind !== "mapping") return [{ src: item.text() ?? "" }];
  const { src, dest } = item.fields(["src", "dest"]);
  if (src.items().length === 0) src.fault("is missing");
  return [{ src: src.text() ?? "", dest: dest.filled() }];
}

/** rr ignores a bad one, and so runs the task with no limit. */
function readTimeout(value: ConfigValue): number | undefined {
  const text = value.filled()?.trim();
  if (text === undefined) return undefined;
  const milliseconds = parseGoDuration(text);
  if (milliseconds !== undefined && milliseconds >= 0) return milliseconds || undefined;
  return value.fault(`must be a duration such as 90s, 5m or 1h30m, or 0 for none, not "${text}"`);
}
