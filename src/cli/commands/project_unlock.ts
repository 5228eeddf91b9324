import { AstuError } from "../../base/error.ts";
import { describeHolder, forceUnlock } from "../../project/lock/lock.ts";
import { type Unlocking, unlockView } from "../../views/project/unlock.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { toggle } from "../flag.ts";
import { HOST, PROJECT_FLAGS } from "../project/flags.ts";
import { noHosts, openProject } from "../project/open.ts";
import { visitHosts } from "../project/visit.ts";

const ALL = toggle({ long: "all", help: "Every host of the project, or every one that --tag picks" });

export const command: Command = {
  description: "Remove a host's lock, whoever holds it, and say who did. A run of astu that held it stops at its " +
    "next heartbeat. Name the host, unless the project has only one.",
  operands: { usage: "[HOST...]" },
  flagGroups: [{ title: "Unlock", flags: [ALL] }, ...PROJECT_FLAGS],
  examples: ["astu project unlock mini", "astu project unlock --all"],
  async run(args, cli) {
    const isNamed = args.operands.length > 0 || args.has(HOST);
    if (isNamed && args.has(ALL)) {
      throw new AstuError("USAGE", "--all cannot go with a host's name", { suggestion: "Give one or the other." });
    }
    const opened = await openProject(args, cli, { names: args.operands });
    const { hosts, project } = opened;
    if (hosts.length === 0) throw noHosts();
    if (hosts.length > 1 && !isNamed && !args.has(ALL)) {
      throw new AstuError("USAGE", `which host is to be unlocked: ${hosts.map(({ name }) => name).join(", ")}?`, {
        suggestion: "Name one, or pass --all. 'astu project status' shows who holds each lock.",
      });
    }
    const visits = await visitHosts(
      opened,
      { name: "unlock", per: "host", work: ({ session, task }) => forceUnlock(session, project.lock, task.signal) },
      args,
      cli,
    );
    const results = visits.map((visit): Unlocking => {
      const host = visit.host.name;
      if (visit.error) return { host, error: visit.error };
      return { host, removed: visit.value && { holder: visit.value, description: describeHolder(visit.value) } };
    });
    const failure = results.find(({ error }) => error)?.error;
    cli.out.show(unlockView(results), failure);
    if (failure?.suggestion) cli.out.hint(failure.suggestion);
    return failure ? ExitCode.TaskError : ExitCode.Ok;
  },
};
