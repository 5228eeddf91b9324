import { isYes } from "../../views/terminal/prompt.ts";
import { AstuError } from "../../base/error.ts";
import { commandText } from "../../project/command_text.ts";
import type { Project } from "../../project/config/model.ts";
import { type Host, THIS_MACHINE } from "../../project/host.ts";
import type { Lack } from "../../project/run/notice.ts";
import { pathCommand } from "../../project/tools/explain.ts";
import { missingTools } from "../../project/tools/missing.ts";
import { isInstallable } from "../../project/tools/packages.ts";
import { findInstaller, InstallRunner, planInstallation } from "../../project/tools/provision.ts";
import { errorText } from "../../views/message.ts";
import { installationsText } from "../../views/project/provision.ts";
import { escapeLine } from "../../views/terminal/escape.ts";
import { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { OpenedProject } from "./open.ts";
import { visitHosts, type VisitOptions } from "./visit.ts";

type Ask = (question: string) => Promise<string>;

interface Choice {
  readonly key: string;
  readonly label: string;
  /** Whether it mended the lack. */
  take(): Promise<boolean>;
}

/** Offers to mend each lack. True if something was mended and the user wants the run again. Enter alone declines. */
export async function offerMending(
  lacks: readonly Lack[],
  opened: OpenedProject,
  again: string,
  ask: Ask,
  cli: Cli,
): Promise<boolean> {
  const { stderr } = cli.out;
  const added = new Set<string>();
  let mended = false;
  for (const lack of lacks) {
    const place = setUpPlace(lack.host, opened.project);
    const edit = JSON.stringify([place, lack.folder]);
    if (added.has(edit)) continue;
    const choices: Choice[] = [];
    if (place && lack.folder !== undefined) {
      const command = pathCommand(lack.folder);
      choices.push({
        key: "p",
        label: `add ${lack.folder} to the PATH of ${place.scope}, in ${place.file}`,
        async take() {
          const { addSetUp } = await import("../../project/config/add_setup.ts");
          await addSetUp(place.file, place.keys, command);
          stderr.write(`${escapeLine(`Added to ${place.keys.join(".")}: ${command}`)}\n`);
          added.add(edit);
          return true;
        },
      });
    }
    if (lack.host.name !== THIS_MACHINE && isInstallable(lack.tool)) {
      const label = "install it, after showing the commands";
      choices.push({ key: "i", label, take: () => install(lack, opened, ask, cli) });
    }
    if (choices.length === 0) continue;
    choices.push({ key: "l", label: "leave it", take: () => Promise.resolve(false) });
    const lines = [`${lack.host.name} lacks ${lack.tool}. You can:`, ...choices.map((c) => `  ${c.key}  ${c.label}`)];
    stderr.write(`\n${lines.map(escapeLine).join("\n")}\n`);
    let choice: Choice | undefined;
    while (!choice) {
      const answer = (await ask(`Which? [${choices.map(({ key }) => key).join("/").replace("l", "L")}] `)) || "l";
      choice = choices.find(({ key }) => key === answer.toLowerCase());
    }
    try {
      if (await choice.take()) mended = true;
    } catch (error) {
      if (!(error instanceof AstuError) || error.code === "CANCELED") throw error;
      stderr.write(errorText(error, stderr));
    }
  }
  return mended && isYes(await ask(escapeLine(again) + " [y/N] "));
}

/** A target and this machine have no entry of their own. */
function setUpPlace(host: Host, project: Project): { file: string; keys: string[]; scope: string } | undefined {
  const own = host.kind === "aliases" &&
    [project.file, project.globalFile].find((file) => file && host.place.startsWith(`${file}, line `));
  if (own) return { file: own, keys: ["hosts", host.entry, "setup_commands"], scope: host.name };
  return project.file ? { file: project.file, keys: ["defaults", "setup"], scope: "every host" } : undefined;
}

async function install({ host, tool }: Lack, opened: OpenedProject, ask: Ask, cli: Cli): Promise<boolean> {
  const visit = async <T>(options: Omit<VisitOptions<T>, "per">, askSudoPass = false): Promise<T> => {
    const access = { ...opened.access, secrets: { ...opened.access.secrets, askSudoPass } };
    const one = { ...opened, hosts: [host], access };
    // With the run's own signals, the first Ctrl-C would kill the package manager halfway.
    const [visited] = await visitHosts(one, { ...options, per: "host" }, new Arguments(), cli.forLine(cli.out));
    if (visited.error) throw new AstuError(visited.error.code, `${host.name}: ${visited.error.message}`, visited.error);
    return visited.value;
  };
  const installer = await visit({
    name: "provision --check",
    work: ({ session, task }) => findInstaller(session, task.signal),
  });
  const installation = installer && planInstallation([{ tool }], installer);
  if (!installation) {
    throw new AstuError("DEPENDENCY_MISSING", `astu knows no package for ${tool} on ${host.name}`, {
      suggestion: "Install it there by hand.",
    });
  }
  cli.out.stderr.write(installationsText([{ host: host.name, tools: [], installation }], cli.out.stderr));
  if (!isYes(await ask("Run these? [y/N] "))) return false;
  const installing: Omit<VisitOptions<void>, "per"> = {
    name: "provision",
    changes: true,
    timeoutMs: 0,
    async work({ session, task }) {
      const failure = await new InstallRunner().run(session, installation, task);
      if (failure) throw failure;
      const wrap = (check: string): string => commandText(opened.project, host, check, { checking: true });
      if ((await missingTools(session, [tool], wrap, task.signal)).length === 0) return;
      throw new AstuError("COMMAND_FAILED", `commands still do not find ${tool}`, {
        suggestion: "'astu output' shows what the package manager said.",
      });
    },
  };
  // Where sudo wants a password, it has run nothing.
  await visit(installing).catch((error) =>
    error instanceof AstuError && error.message.endsWith("sudo needs a password")
      ? visit(installing, true)
      : Promise.reject(error)
  );
  cli.out.stderr.write(`${escapeLine(`Installed ${tool} on ${host.name}.`)}\n`);
  return true;
}
