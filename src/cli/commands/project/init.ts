import { basename, join } from "node:path";
import { AstuError } from "../../../base/error.ts";
import { rewriteFile } from "../../../inventory/rewrite.ts";
import { ConfigFile } from "../../../project/config/config_file.ts";
import { findProjectFiles, PROJECT_FILES, projectFilesIn } from "../../../project/config/find.ts";
import { openGlobalFile } from "../../../project/config/global.ts";
import { readProject } from "../../../project/config/load.ts";
import type { Project } from "../../../project/config/model.ts";
import { DEFAULT_DIR } from "../../../project/config/remote_dir.ts";
import { type Starter, starterText } from "../../../project/config/starter.ts";
import { taskWord } from "../../../project/config/task_names.ts";
import { cutAtCommas } from "../../../project/config/value.ts";
import { Variables } from "../../../project/config/variables.ts";
import { escapeLine } from "../../../views/terminal/escape.ts";
import { startedView } from "../../../views/project/config.ts";
import { isYes, TerminalPrompt } from "../../../views/terminal/prompt.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { notEmpty, toggle, usage } from "../../flag.ts";
import { PROBE_FLAGS, probeHosts } from "../../project/probe.ts";

const filled = (text: string): string => notEmpty(text.trim());
const HOST = {
  long: "host",
  value: "HOST",
  help: "A host of ~/.rr/config.yaml, a target or an @group; repeatable",
  parse: filled,
};
const DIR = { long: "dir", value: "DIR", help: `The project's folder on a target (${DEFAULT_DIR})`, parse: filled };
const TASK = {
  long: "task",
  value: "NAME=COMMAND",
  help: "A task; repeatable",
  parse(text: string): [string, string] {
    const [, name, run] = /^\s*([^=\s]+)=(.*\S.*)$/s.exec(text) ?? [];
    if (!name) throw usage(`"${text}" is not NAME=COMMAND`, "Write it as in --task 'test=make test'.");
    return [name, run];
  },
};
const REQUIRE = { long: "require", value: "TOOL", help: "A tool that a host must have; repeatable", parse: filled };
const LOCAL_FALLBACK = toggle({ long: "local-fallback", help: "Run on this machine when no host is free" });
const FORCE = toggle({ long: "force", help: "Replace this folder's .astu.yaml, or put one before its .rr.yaml" });
const SETTINGS = [HOST, DIR, TASK, REQUIRE, LOCAL_FALLBACK];

export const command: Command = {
  description: "Write a .astu.yaml in this folder. At a terminal, with no setting given, it asks. It tries the " +
    "hosts first, and replaces no file unless you say so.",
  flagGroups: [{ title: "Project", flags: [...SETTINGS, FORCE] }, ...PROBE_FLAGS],
  examples: ["astu project init", "astu project init --host me@build1 --host @ci --task 'test=make test'"],
  async run(args, cli) {
    const root = Deno.cwd();
    const path = join(root, PROJECT_FILES[0]);
    const variables = new Variables(root, cli.env);
    const read = async (starter: Starter): Promise<Project> =>
      await readProject(await ConfigFile.parse(starterText(starter), path), await openGlobalFile(cli.env), variables)
        .catch((error) => Promise.reject(asUsage(error, path)));
    using prompt = SETTINGS.some((flag) => args.has(flag)) ? undefined : TerminalPrompt.open(cli.out.stderr);

    const [existing] = projectFilesIn(root);
    const mayReplace = args.has(FORCE) || (existing !== undefined && await agreesToReplace(existing, prompt));
    if (existing && !mayReplace) throw alreadyThere(existing);
    const given: Starter = {
      hosts: args.all(HOST),
      dir: args.get(DIR),
      localFallback: args.has(LOCAL_FALLBACK),
      require: args.all(REQUIRE).flatMap(cutAtCommas),
      tasks: args.all(TASK),
    };
    const starter = prompt ? await interview(given, prompt, read, cli) : given;
    const project = await read(starter);
    if (project.hosts.length === 0 && !project.localOnly) throw needsHost();
    await probeHosts(project, starter.hosts.length > 0 ? "each" : "any", args, cli).catch(async (error) => {
      if (!prompt || !(error instanceof AstuError) || error.code === "CANCELED") throw error;
      cli.out.warn(error.message);
      if (!isYes(await prompt.ask("Write the file anyway? [y/N] "))) throw error;
    });

    const [above] = existing ? [] : findProjectFiles(root, cli.env);
    await rewriteFile(path, () => {
      const [late] = mayReplace ? [] : projectFilesIn(root);
      return late ? Promise.reject(alreadyThere(late)) : Promise.resolve(starterText(starter));
    }, "the project file");
    for (const warning of project.warnings) cli.out.warn(warning);
    if (above) cli.out.warn(`this folder is now a project of its own, where ${above} is no longer read`);
    if (starter.dir !== undefined && project.hosts.some(({ kind }) => kind === "aliases")) {
      cli.out.warn("--dir is for targets: a host of ~/.rr/config.yaml keeps its own dir");
    }
    cli.out.show(startedView(project));
    const [task] = project.tasks.keys();
    cli.out.hint(`Check it with 'astu project doctor', then try 'astu project ${task ? taskWord(task) : "run ls"}'.`);
    return ExitCode.Ok;
  },
};

async function agreesToReplace(existing: string, prompt: TerminalPrompt | undefined): Promise<boolean> {
  const question = basename(existing) === PROJECT_FILES[0]
    ? "This folder has a .astu.yaml. Replace it? [y/N] "
    : "This folder has a .rr.yaml, which astu reads as it is. Write a .astu.yaml to use instead? [y/N] ";
  return prompt !== undefined && isYes(await prompt.ask(question));
}

/** Asks again after an answer that would make a faulty file. */
async function interview(
  blank: Starter,
  prompt: TerminalPrompt,
  read: (starter: Starter) => Promise<Project>,
  cli: Cli,
): Promise<Starter> {
  let starter = blank;
  let project = await read(starter);
  const ask = async (question: string, change: (answer: string) => Partial<Starter>): Promise<void> => {
    for (let answer; (answer = await prompt.ask(question)) !== "";) {
      try {
        const next = { ...starter, ...change(answer) };
        project = await read(next);
        starter = next;
        return;
      } catch (error) {
        if (!(error instanceof AstuError) || error.code !== "USAGE") throw error;
        cli.out.stderr.write(`  ${escapeLine(error.message)}\n`);
      }
    }
    if (prompt.ended) throw new AstuError("CONFIRM_REQUIRED", "the questions were left, so nothing was written");
  };
  const known = escapeLine(project.hosts.map(({ name }) => name).join(" "));
  cli.out.stderr.write("A host is user@host, an SSH alias, an @group, or a name in ~/.rr/config.yaml.\n");
  await ask(`Hosts, with spaces between${known && ` [${known}]`}: `, (answer) => ({
    hosts: answer.split(/,?\s+/),
  }));
  if (project.hosts.length === 0) throw needsHost();
  if (project.hosts.some(({ kind }) => kind === "targets")) {
    await ask(`Folder on them, where sync deletes [${DEFAULT_DIR}]: `, (dir) => ({ dir }));
  }
  await ask("Command for 'astu project test' [none]: ", (run) => ({ tasks: [["test", run]] }));
  return starter;
}

/** A fault in a file that is not written yet has no line to go to. */
function asUsage(error: unknown, path: string): unknown {
  const faults = error instanceof AstuError && error.details.faults as { file: string; message: string }[] | undefined;
  if (!faults || faults.some(({ file }) => file !== path)) return error;
  return usage(faults.map(({ message }) => message).join("; "), "Nothing was written.");
}

function needsHost(): AstuError {
  return usage(
    "the project needs a host, so nothing was written",
    "Pass --host USER@HOST, or --local-fallback to run on this machine alone.",
  );
}

function alreadyThere(path: string): AstuError {
  return new AstuError("CONFIRM_REQUIRED", `${path} already exists, so nothing was written`, {
    suggestion: basename(path) === PROJECT_FILES[0]
      ? "Edit it, or pass --force to replace it."
      : "astu reads it is. To write a .astu.yaml that is used instead, pass --force.",
  });
}
