import { basename } from "node:path";
import { shellQuote } from "../base/shell/shell_quote.ts";
import type { TokenValues } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import { hostPath } from "./shell/host_path.ts";
import { Wrapper } from "./shell/wrapper.ts";
import { TextTemplate } from "./template/text_template.ts";
import type { Overrides } from "./transfer/push/attributes.ts";
import { holdDialogue } from "./transfer/dialogue.ts";
import { missError } from "./transfer/misses.ts";
import { type CopyOptions, localPath, spellsFolder, transferAction } from "./transfer/options.ts";
import { PUSH_PROGRAM } from "./transfer/push/program.ts";
import { clash, Push } from "./transfer/push/steps.ts";
import { checkSource, readSource, type SourceEntry } from "./transfer/push/source.ts";

export interface PushOptions extends CopyOptions, Overrides {
  /** The sources after `from`. With any, the destination is a folder that they all go into. */
  readonly alsoFrom?: readonly string[];
  /** Fill the tokens in each file's content. */
  readonly template?: boolean;
  /** Only show what would change. */
  readonly diff?: boolean;
  /** A command that must accept each staged file, which it calls `{file}`. */
  readonly validate?: string;
  /** A command to run where something changed. */
  readonly then?: string;
  /** Put the old files back at once where `then` or the job's check fails. */
  readonly rollbackOnFailure?: boolean;
}

/** A local path that some task pushes. It is hashed once, however many do. */
interface Source {
  readonly path: string;
  readonly isFolder: boolean;
  entries?: Promise<SourceEntry[]>;
}

/** Copies files or folders of this machine to each target. */
export function pushAction(options: PushOptions): Action {
  const paths = [options.from, ...options.alsoFrom ?? []];
  const [to, ...froms] = [options.to, ...paths].map((path) => new TextTemplate(path, options.literal));
  const wrapper = new Wrapper(options.sudo);
  const sources = new Map<string, Source>();
  const entriesOf = (source: Source): Promise<SourceEntry[]> => source.entries ??= readSource(source.path);

  /** `name` is a tree's. */
  function locate(values: TokenValues): { placed: { source: Source; name?: string }[]; destination: string } {
    const destination = hostPath(to, values);
    const isInside = froms.length > 1 || spellsFolder(destination);
    const names = new Set<string>();
    const placed = froms.map((from) => {
      const path = localPath(from, values, options);
      const source = sources.get(path) ?? { path, isFolder: checkSource(path) };
      sources.set(path, source);
      if (source.isFolder && (!isInside || spellsFolder(from.fill(values)))) return { source };
      const name = basename(path);
      if (names.has(name)) throw clash(name);
      names.add(name);
      return { source, name };
    });
    return { placed, destination };
  }

  return {
    ...transferAction("push", options, [...paths, options.to], flagsOf(options)),
    preview(values) {
      const { placed, destination } = locate(values);
      const [{ source, name }] = placed;
      const inside = placed.length === 1 && source.isFolder && name !== undefined;
      const where = inside ? `${destination.replace(/\/+$/, "")}/${name}` : destination;
      return `push ${placed.map(({ source }) => shellQuote(source.path)).join(" ")} to ${shellQuote(where)}`;
    },
    async prepare() {
      for (const source of sources.values()) await entriesOf(source);
    },
    async perform(task) {
      const { driver, target, values, phases, io, signal } = task;
      const { placed, destination } = locate(values);
      const trees = Promise.all(placed.map(async ({ source, name }) => ({ name, entries: await entriesOf(source) })));
      const push = new Push(await phases.queue(trees), destination, options);
      await using session = await driver.open(target, phases, signal);
      phases.enter("transfer");
      const exit = await holdDialogue(push.steps(task.transferred), wrapper, PUSH_PROGRAM, session, task)
        .finally(() => io.stdout(new TextEncoder().encode(push.report())));
      const misses = push.misses();
      if (!exit && misses.length > 0) throw missError(misses);
      return exit;
    },
  };
}

function flagsOf({ mode, owner }: Overrides): string[] {
  return [
    ...mode === undefined ? [] : ["--mode", mode === "source" ? mode : mode.toString(8).padStart(3, "0")],
    ...owner === undefined ? [] : ["--owner", owner],
  ];
}
