import type { Action } from "../engine/action.ts";
import { type Sudo, sudoNotes } from "./shell/sudo.ts";
import { Wrapper } from "./shell/wrapper.ts";
import { holdDialogue } from "./transfer/dialogue.ts";
import { followUp } from "./transfer/follow_up.ts";
import { keptHost } from "./transfer/kept/layout.ts";
import { refusal, Restore } from "./transfer/kept/restore.ts";
import { TRANSFER_TIMEOUT_MS } from "./transfer/options.ts";
import { PUSH_PROGRAM } from "./transfer/push/program.ts";
import type { TokenValues } from "../base/tokens.ts";

export interface RollbackOptions {
  /** The push's own. */
  readonly keptAs: string;
  readonly sudo?: Sudo;
  /** What the plan calls the push. */
  readonly of: string;
  /** Only for the plan: each host has the command that it ran. */
  readonly then?: string;
  /** The `keptHost` of each host that is known to have changed, and so must have a record. */
  readonly changed: readonly string[];
}

/** How a push takes back one of its own tasks. */
interface Undoing {
  readonly wrapper: Wrapper;
  maskFor(values: TokenValues): (text: string) => string;
}

/** Puts back what a push replaced, and runs its `--then` again. */
export function rollbackAction(options: RollbackOptions, undoing?: Undoing): Action {
  const { keptAs, sudo, of, then } = options;
  const wrapper = undoing?.wrapper ?? new Wrapper(sudo);
  const changed = new Set(options.changed);
  return {
    name: "rollback",
    command: `rollback of ${of}`,
    fields: ["stdout", "stderr", "error"],
    stdin: "none",
    notes: [
      ...sudoNotes(sudo),
      ...then === undefined ? [] : [["then", `${then}, where something is put back`] as const],
    ],
    options,
    defaultTimeout: TRANSFER_TIMEOUT_MS,
    preview: () => `roll back ${of}`,
    async perform(task) {
      const { driver, target, values, phases, io, signal } = task;
      const host = keptHost(values);
      const restore = new Restore({ job: keptAs, host, task: undoing && task.id });
      await using session = await driver.open(target, phases, signal);
      phases.enter("rollback");
      const exit = await holdDialogue(restore.steps(), wrapper, PUSH_PROGRAM, session, task)
        .finally(() => io.stdout(new TextEncoder().encode(restore.report())));
      if (exit) return exit;
      if (!restore.isFound && undoing) throw refusal("the push had changed nothing there");
      if (!restore.isFound && changed.has(host)) throw refusal("the old copies are gone, or were never kept");
      for (const [command, marks] of restore.owed()) {
        const stopped = await followUp({ command, marks, mask: undoing?.maskFor(values) }, wrapper, session, task);
        if (stopped) return stopped;
      }
    },
  };
}
