import { basename } from "node:path/posix";
import { AstuError, systemReason } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import { shellQuote } from "../base/shell_quote.ts";
import type { Exit, Session } from "../drivers/driver.ts";
import type { Action, TaskContext } from "../engine/action.ts";
import { hostPath } from "./shell/host_path.ts";
import { Wrapper } from "./shell/wrapper.ts";
import { TextTemplate } from "./template/text_template.ts";
import { Landing } from "./transfer/landing.ts";
import { localPath, shownName, spellsFolder, transferAction, type TransferOptions } from "./transfer/options.ts";
import { pullProgram } from "./transfer/pull_program.ts";
import { Receiver } from "./transfer/receiver.ts";
import { TargetFolders } from "./transfer/target_folders.ts";

export type PullOptions = TransferOptions;

/** Copies a file or folder of each target into a folder of that target's on this machine. */
export function pullAction(options: PullOptions): Action {
  const [from, to] = [options.from, options.to].map((path) => new TextTemplate(path, options.literal));
  const wrapper = new Wrapper(options.sudo);
  const folders = new TargetFolders();
  return {
    ...transferAction("pull", options),
    preview(values) {
      return `pull ${shellQuote(hostPath(from, values))} into ${shellQuote(localPath(to, values, options))}`;
    },
    async perform(task) {
      const { driver, target, values, phases, io, signal } = task;
      const source = hostPath(from, values);
      const own = folders.namesFor(target, values.param);
      await using session = await driver.open(target, phases, signal);
      phases.enter("transfer");
      using landing = new Landing(localPath(to, values, options), own, spellsFolder(source) ? "" : basename(source));
      const exit = await receive(source, landing, wrapper, session, task);
      if (exit) return exit;
      const skipped = landing.skipped.map((name) => `skipped ${shownName(name)}\n`).join("");
      await io.stdout(new TextEncoder().encode(`${skipped}received ${plural(landing.files, "file")}\n`));
    },
  };
}

/** Returns nothing where all of it arrived. */
async function receive(
  source: string,
  landing: Landing,
  wrapper: Wrapper,
  session: Session,
  task: TaskContext,
): Promise<Exit | undefined> {
  const receiver = new Receiver(landing);
  const failed = new AbortController();
  const guarded = (write: () => void): void => {
    try {
      if (!failed.signal.aborted) write();
    } catch (error) {
      failed.abort(cannotWrite(error));
    }
  };
  const stdout = (chunk: Uint8Array): void => {
    guarded(() => receiver.write(chunk));
    task.transferred(receiver.bytes, receiver.total);
  };
  const streams = { stdout, stderr: task.io.stderr, willSend: () => task.io.willSend() };
  const signal = AbortSignal.any([task.signal, failed.signal]);
  const exit = await wrapper.run(session, pullProgram(source), task, streams, signal);
  if (exit.kind === "exited" && exit.code === 0) guarded(() => receiver.end());
  guarded(() => landing.finish());
  failed.signal.throwIfAborted();
  if (exit.kind !== "exited") return exit;
  if (exit.code === 0) return undefined;
  throw new AstuError("COMMAND_FAILED", "not all of the source could be read, or it changed meanwhile", {
    suggestion: "It may need --sudo. 'astu output stderr' shows what the target said.",
  });
}

function cannotWrite(cause: unknown): unknown {
  if (cause instanceof AstuError || cause instanceof Deno.errors.NotCapable) return cause;
  return new AstuError("COMMAND_FAILED", `cannot write on this machine: ${systemReason(cause)}`, {
    suggestion: "Check that DIR can be written and has room, and that no folder is where a file should go.",
    cause,
  });
}
