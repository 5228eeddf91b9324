import { commandText } from "../command_text.ts";
import { optionsOf } from "./run_task.ts";
import type { RunSettings } from "./held_host.ts";
import { hostsFor } from "./work.ts";

export interface Rehearsal {
  readonly phases: string[];
  readonly commands: { stage: number; name: string; hosts: string[]; command: string }[];
}

/** What a run would do, with each command as its first host would get it. It touches no host. */
export function rehearse({ project, work, hosts, local, lock, checkRequirements }: RunSettings): Rehearsal {
  const setUp = new Set<string>();
  const commands = work.stages.flatMap((workTasks, index) =>
    workTasks.flatMap((workTask) => {
      const allowed = hosts.length > 0 ? hostsFor(workTask.chain, hosts) : [local];
      const setups = workTask.setups.filter(({ run }) => !setUp.has(run) && setUp.add(run));
      return [
        ...setups.map(({ run, env }) => ({ name: "setup", run, options: { env } })),
        ...workTask.steps.map(({ name, run }) => ({
          name: name === workTask.name ? name : `${workTask.name}: ${name}`,
          run,
          options: optionsOf(workTask),
        })),
      ].map(({ name, run, options }) => ({
        stage: (work.spread ? workTask.stage : index) + 1,
        name,
        hosts: allowed.map((host) => host.name),
        command: commandText(project, allowed[0], run, options),
      }));
    })
  );
  const remote = hosts.length > 0;
  const requires = [project, work, ...hosts].some(({ require }) => require.length > 0);
  const happens = {
    connect: remote,
    lock: remote && lock !== undefined,
    requirements: checkRequirements && requires,
    sync: remote && work.sync,
    exec: true,
    pull: remote && [work, ...work.stages.flat()].some(({ pull }) => pull.length > 0),
  };
  return { phases: Object.entries(happens).flatMap(([phase, does]) => does ? [phase] : []), commands };
}
