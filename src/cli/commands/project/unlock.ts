import { AstuError } from "../../../base/error.ts";
import { describeHolder, forceUnlock, isBeating, type LockInfo, readLock } from "../../../project/lock/lock.ts";
import { escapeLine } from "../../../views/terminal/escape.ts";
import { type Unlocking, unlockView } from "../../../views/project/unlock.ts";
import type { Command } from "../../command.ts";
import { confirmDestruction } from "../../terminal/confirm.ts";
import { ExitCode } from "../../exit_code.ts";
import { toggle } from "../../flag.ts";
import { HOST, PROJECT_FLAGS } from "../../project/flags.ts";
import { noHosts, openProject } from "../../project/open.ts";
import { type Visit, visitHosts } from "../../project/visit.ts";

const ALL = toggle({ long: "all", help: "Every host of the project, or every one that --tag picks" });
const FORCE = toggle({ long: "force", help: "Remove a lock whose heartbeat lives, without asking" });

export const command: Command = {
  description: "Remove a host's lock, whoever holds it, and say who did. A run of astu that held it is stopped, " +
    "so it asks first if the heartbeat lives. Name the host, unless the project has only one.",
  operands: { usage: "[HOST...]" },
  flagGroups: [{ title: "Unlock", flags: [ALL, FORCE] }, ...PROJECT_FLAGS],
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
    let asking: Promise<unknown> = Promise.resolve();
    const work = async ({ host, session, task }: Visit): Promise<LockInfo | undefined> => {
      const holder = args.has(FORCE) ? undefined : await readLock(session, project.lock, task.signal);
      if (holder && isBeating(holder)) {
        const deed = escapeLine(`stop the run of ${describeHolder(holder)} on ${host.name}`);
        const answer = asking.then(() => confirmDestruction({ deed }, false, cli.out));
        asking = answer.catch(() => {});
        await task.phases.queue(cli.interrupts.unlessInterrupted(answer));
      } else if (!holder && !args.has(FORCE)) return undefined;
      return await forceUnlock(session, project.lock, task.signal);
    };
    const visits = await visitHosts(opened, { name: "unlock", per: "host", interactive: true, work }, args, cli);
    const results = visits.map((visit): Unlocking => {
      const host = visit.host.name;
      if (visit.error) return { host, error: visit.error };
      return { host, removed: visit.value && { holder: visit.value, description: describeHolder(visit.value) } };
    });
    const failure = results.find(({ error }) => error)?.error;
    cli.out.show(unlockView(results), failure);
    if (failure?.suggestion) cli.out.hint(failure.suggestion);
    if (!failure) return ExitCode.Ok;
    return results.every(({ error }) => !error || error.code === "CONFIRM_REQUIRED")
      ? ExitCode.Refused
      : ExitCode.TaskError;
  },
};
