import { lockState } from "../../../project/monitor/lock_state.ts";
import { type AliasStatus, type Prospect, statusView } from "../../../views/project/status.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { HOST, HOST_TAG, PROJECT_FLAGS } from "../../project/flags.ts";
import { noHosts, openProject } from "../../project/open.ts";
import { visitHosts } from "../../project/visit.ts";

export const command: Command = {
  description: "Try every alias of the project's hosts. Show how long each took to log in, who holds each host's " +
    "lock, and which host a run would take.",
  flagGroups: PROJECT_FLAGS,
  examples: ["astu project status", "astu project status --tag gpu -o json"],
  async run(args, cli) {
    const opened = await openProject(args, cli);
    const { project } = opened;
    if (opened.hosts.length === 0 && !project.localFallback) throw noHosts();
    const visits = await visitHosts(
      opened,
      {
        name: "status",
        per: "alias",
        work: async ({ session, latencyMs, task }) => ({
          latencyMs,
          lock: await lockState(session, project.lock, task.signal),
        }),
      },
      args,
      cli,
    );
    const aliases = visits.map((visit): AliasStatus => ({
      host: visit.host.name,
      alias: visit.alias.name,
      ...(visit.error ? { error: visit.error } : visit.value),
    }));
    // A run that names its hosts never falls back.
    const prospect = prospectOf(aliases, project.localFallback && !args.has(HOST) && !args.has(HOST_TAG));
    const failure = prospect.kind === "fail" ? aliases[0].error : undefined;
    cli.out.show(statusView(aliases, prospect), failure);
    if (aliases.some(({ error }) => error)) cli.out.hint("'astu project doctor' gives the fix for what is down.");
    return failure ? ExitCode.TaskError : ExitCode.Ok;
  },
};

function prospectOf(aliases: readonly AliasStatus[], localFallback: boolean): Prospect {
  const via = aliases.find(({ lock }) => lock && ["off", "free", "stale"].includes(lock.state));
  if (via) return { kind: "host", via };
  return { kind: localFallback ? "local" : aliases.some(({ lock }) => lock) ? "wait" : "fail" };
}
