import { basename } from "node:path";
import { AstuError } from "../base/error.ts";
import { shellQuote } from "../base/shell_quote.ts";
import type { TokenValues } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import { hostPath } from "./shell/host_path.ts";
import { Wrapper } from "./shell/wrapper.ts";
import { TextTemplate } from "./template/text_template.ts";
import { holdDialogue } from "./transfer/dialogue.ts";
import { localPath, spellsFolder, transferAction, type TransferOptions } from "./transfer/options.ts";
import { PUSH_BROKE_OFF, PUSH_FAILURES, PUSH_PROGRAM } from "./transfer/push_program.ts";
import { Push } from "./transfer/push_steps.ts";
import { checkSource, type Entry, readSource } from "./transfer/source.ts";

export type PushOptions = TransferOptions;

/** A local path that some task pushes. It is hashed once, however many do. */
interface Source {
  readonly path: string;
  readonly isFolder: boolean;
  entries?: Promise<Entry[]>;
}

/** Copies a file or folder of this machine to each target. */
export function pushAction(options: PushOptions): Action {
  const [from, to] = [options.from, options.to].map((path) => new TextTemplate(path, options.literal));
  const wrapper = new Wrapper(options.sudo);
  const sources = new Map<string, Source>();
  const entriesOf = (source: Source): Promise<Entry[]> => source.entries ??= readSource(source.path);

  function locate(values: TokenValues): { source: Source; destination: string } {
    const path = localPath(from, values, options);
    const source = sources.get(path) ?? { path, isFolder: checkSource(path) };
    sources.set(path, source);
    const destination = hostPath(to, values);
    const goesInside = source.isFolder && spellsFolder(destination) && !spellsFolder(from.fill(values));
    return { source, destination: goesInside ? `${destination.replace(/\/+$/, "")}/${basename(path)}` : destination };
  }

  return {
    ...transferAction("push", options),
    preview(values) {
      const { source, destination } = locate(values);
      return `push ${shellQuote(source.path)} to ${shellQuote(destination)}`;
    },
    async prepare() {
      for (const source of sources.values()) await entriesOf(source);
    },
    async perform(task) {
      const { driver, target, values, phases, io, signal } = task;
      const { source, destination } = locate(values);
      const push = new Push(await phases.queue(entriesOf(source)), destination);
      await using session = await driver.open(target, phases, signal);
      phases.enter("transfer");
      const exit = await holdDialogue(push.steps(task.transferred), wrapper, PUSH_PROGRAM, session, task);
      if (exit.kind !== "exited") return exit;
      if (exit.code !== 0) {
        const { code, message, suggestion } = PUSH_FAILURES[exit.code] ?? PUSH_BROKE_OFF;
        throw new AstuError(code, message, { suggestion });
      }
      await io.stdout(new TextEncoder().encode(push.report()));
    },
  };
}
