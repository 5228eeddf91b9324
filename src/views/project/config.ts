import type { Project, ProjectHost, ProjectTask } from "../../project/config/model.ts";
import { escapeLine } from "../terminal/escape.ts";
import { tableText } from "../formats/table.ts";
import type { Rows, View } from "../formats/view.ts";

/** Each task, under the word that runs it. */
export function taskListView(
  file: string | undefined,
  tasks: readonly ProjectTask[],
  wordFor: (name: string) => string,
): View {
  const summaries = tasks.map((task) => ({
    task: wordFor(task.name),
    description: task.description,
    does: deeds(task),
    hosts: task.hosts.join(", "),
  }));
  const records = tasks.map((task) => ({
    task: wordFor(task.name),
    description: task.description,
    run: task.run ?? null,
    steps: task.steps.map(({ name, run, onFail }) => ({ name, run, on_fail: onFail })),
    depends: task.depends,
    parallel: task.parallel,
    hosts: task.hosts,
  }));
  return listView(["task", "description", "does", "hosts"], summaries, { file: file ?? null, tasks: records });
}

/** Every host, with its turn among those that the project `uses`. */
export function hostListView(hosts: readonly ProjectHost[], uses: readonly ProjectHost[]): View {
  const records = [...uses, ...hosts.filter((host) => !uses.includes(host))].map((host) => ({
    order: uses.indexOf(host) + 1 || null,
    name: host.name,
    ssh: host.ssh,
    dir: host.dir,
    tags: host.tags,
  }));
  const summaries = records.map((record) => ({
    ...record,
    order: String(record.order ?? ""),
    ssh: record.ssh.join(", "),
    tags: record.tags.join(", "),
  }));
  return listView(["order", "name", "ssh", "dir", "tags"], summaries, { hosts: records });
}

export function hostEditView(path: string, did: "Added" | "Removed", names: readonly string[]): View {
  return {
    text: () => names.map((name) => `${escapeLine(`${did} ${name} ${did === "Added" ? "to" : "from"} ${path}`)}\n`),
    data: () => ({ path, hosts: names }),
    rows: () => ({ columns: ["path", "name"], records: names.map((name) => ({ path, name })) }),
  };
}

/** A project file that was just written, and where sync will put the project. */
export function startedView({ file, hosts }: Project): View {
  const lines = [`Wrote ${file}`, ...hosts.map(({ name, dir }) => `  ${name}: ${dir}`)];
  return {
    text: () => lines.map((line) => `${escapeLine(line)}\n`),
    data: () => ({ path: file, hosts: hosts.map(({ name, dir }) => ({ name, dir })) }),
    rows: () => ({ columns: ["path"], records: [{ path: file }] }),
  };
}

function listView(columns: string[], records: readonly Record<string, string>[], data: Record<string, unknown>): View {
  const header = columns.filter((column) => records.some((record) => record[column] !== ""));
  const rows = records.map((record) => header.map((column) => record[column]));
  return {
    text: (screen) => tableText({ header, rows }, screen),
    data: () => data,
    rows: (): Rows => ({ columns, records }),
  };
}

function deeds({ run, steps, depends, parallel }: ProjectTask): string {
  return [
    depends.length > 0 && `after ${depends.map((stage) => stage.join(" + ")).join(", ")}`,
    run?.trim(),
    steps.length > 0 && `steps ${steps.map(({ name }) => name).join(", ")}`,
    parallel.length > 0 && `in parallel ${parallel.join(", ")}`,
  ].filter(Boolean).join(": ");
}
