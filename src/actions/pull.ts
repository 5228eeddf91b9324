import { basename } from "node:path/posix";
import { AstuError, systemReason } from "../base/error.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import type { TokenValues } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import { hostPath } from "./shell/host_path.ts";
import { Wrapper } from "./shell/wrapper.ts";
import { TextTemplate } from "./template/text_template.ts";
import { holdDialogue } from "./transfer/dialogue.ts";
import { readGlob } from "./transfer/pull/glob.ts";
import { Landing } from "./transfer/pull/landing.ts";
import { missError } from "./transfer/misses.ts";
import { type CopyOptions, localPath, spellsFolder, transferAction } from "./transfer/options.ts";
import { pullProgram } from "./transfer/pull/program.ts";
import { Pull } from "./transfer/pull/steps.ts";
import { sharedHosts, TargetFolders } from "./transfer/pull/target_folders.ts";

export interface PullOptions extends CopyOptions {
  /** Whether `from` is a pattern. */
  readonly glob?: boolean;
  /** The values of `{host}` that are not unique in the whole job, of which a shard or a resume sees only a part. */
  readonly sharedHosts?: readonly string[];
}

/** Copies files or folders of each target into a folder of that target's on this machine. */
export function pullAction(options: PullOptions): Action {
  const [from, to] = [options.from, options.to].map((path) => new TextTemplate(path, options.literal));
  const wrapper = new Wrapper(options.sudo);
  const folders = new TargetFolders(options.sharedHosts);
  const globFor = (values: TokenValues) => options.glob ? readGlob(from, values) : undefined;
  return {
    ...transferAction("pull", options, [options.from, options.to], options.glob ? ["--glob"] : []),
    forTargets: (targets) => pullAction({ ...options, sharedHosts: sharedHosts(targets) }),
    preview(values) {
      const what = `${globFor(values) ? "what matches " : ""}${shellQuote(hostPath(from, values))}`;
      return `pull ${what} into ${shellQuote(localPath(to, values, options))}`;
    },
    async perform(task) {
      const { driver, target, values, phases, io, signal } = task;
      const glob = globFor(values);
      const source = glob?.folder ?? hostPath(from, values);
      const top = spellsFolder(source) ? "" : basename(source);
      const own = folders.namesFor(target, values);
      await using session = await driver.open(target, phases, signal);
      phases.enter("transfer");
      using landing = new Landing(localPath(to, values, options), own, top);
      const pull = new Pull(landing, top, task.transferred);
      const report = () => io.stdout(new TextEncoder().encode(pull.report()));
      const exit = await holdDialogue(pull.steps(glob?.word), wrapper, pullProgram(source), session, task)
        .catch(async (error) => {
          if (landing.files > 0 || pull.misses.length > 0) await report();
          throw cannotWrite(error);
        });
      await report();
      if (!exit && pull.misses.length > 0) throw missError(pull.misses);
      return exit;
    },
  };
}

function cannotWrite(cause: unknown): unknown {
  if (cause instanceof AstuError || cause instanceof Deno.errors.NotCapable) return cause;
  return new AstuError("COMMAND_FAILED", `cannot write on this machine: ${systemReason(cause)}`, {
    suggestion: "Check that DIR can be written and has room, and that no folder is where a file should go.",
    cause,
  });
}
