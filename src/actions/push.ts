import { basename } from "node:path";
import { shellQuote } from "../base/shell/shell_quote.ts";
import { AstuError } from "../base/error.ts";
import { uuidV7 } from "../base/uuid.ts";
import type { TokenValues } from "../base/tokens.ts";
import type { Action, SetFacts, TaskContext } from "../engine/action.ts";
import { rollbackAction } from "./rollback.ts";
import { CommandTemplate, valueOf } from "./template/template.ts";
import { followUp } from "./transfer/follow_up.ts";
import { keptHost } from "./transfer/kept/layout.ts";
import { FileTemplates, secretMask } from "./transfer/push/file_template.ts";
import { flagsOf, notesOf } from "./transfer/push/plan_words.ts";
import { Validator } from "./transfer/push/validate.ts";
import { hostPath } from "./shell/host_path.ts";
import { Wrapper } from "./shell/wrapper.ts";
import { TextTemplate } from "./template/text_template.ts";
import type { Overrides } from "./transfer/push/attributes.ts";
import { type DialogueSteps, holdDialogue } from "./transfer/dialogue.ts";
import { missError } from "./transfer/misses.ts";
import { type CopyOptions, localPath, spellsFolder, transferAction } from "./transfer/options.ts";
import { PUSH_PROGRAM } from "./transfer/push/program.ts";
import { clash, type Guards, Push } from "./transfer/push/steps.ts";
import { checkSource, MOST_HELD_BYTES, readSource, type SourceEntry } from "./transfer/push/source.ts";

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
  /** What the job's copies are called on each host. A new job gets its own. */
  readonly keptAs?: string;
  /** The variables that templates use, by `{index}`. They may be secrets, so options that have them are private. */
  readonly fileValues?: Readonly<Record<string, TokenValues>>;
}

/** A local path that some task pushes. It is hashed once, however many do. */
interface Source {
  readonly path: string;
  readonly isFolder: boolean;
  readonly templates?: FileTemplates;
  entries?: Promise<SourceEntry[]>;
}

/** Copies files or folders of this machine to each target. */
export function pushAction(options: PushOptions): Action {
  const { template, diff, keptAs, literal, sudo, rollbackOnFailure = false } = options;
  const validator = options.validate === undefined ? undefined : new Validator(options.validate, literal);
  const after = options.then === undefined || literal ? undefined : new CommandTemplate(options.then);
  const withFileValues = (values: TokenValues): TokenValues => ({ ...values, ...options.fileValues?.[values.index!] });
  const maskFor = (values: TokenValues) => secretMask(withFileValues(values));
  const paths = [options.from, ...options.alsoFrom ?? []];
  const [to, ...froms] = [options.to, ...paths].map((path) => new TextTemplate(path, options.literal));
  const wrapper = new Wrapper(options.sudo);
  const sources = new Map<string, Source>();
  const budget = { bytes: MOST_HELD_BYTES };
  const entriesOf = (source: Source): Promise<SourceEntry[]> => source.entries ??= readSource(source.path, budget);

  function sourceAt(path: string): Source {
    if (!sources.has(path)) {
      sources.set(path, {
        path,
        isFolder: checkSource(path),
        templates: template ? new FileTemplates(path) : undefined,
      });
    }
    return sources.get(path)!;
  }

  /** `name` is a tree's. */
  function locate(values: TokenValues): { placed: { source: Source; name?: string }[]; destination: string } {
    const destination = hostPath(to, values);
    const isInside = froms.length > 1 || spellsFolder(destination);
    const names = new Set<string>();
    const placed = froms.map((from) => {
      const path = localPath(from, values, options);
      const source = sourceAt(path);
      if (source.isFolder && (!isInside || spellsFolder(from.fill(values)))) return { source };
      const name = basename(path);
      if (names.has(name)) throw clash(name);
      names.add(name);
      return { source, name };
    });
    return { placed, destination };
  }

  function fileValuesOf(targets: Parameters<NonNullable<Action["forTargets"]>>[0], { params, variableOf }: SetFacts) {
    const byIndex = targets.flatMap((on) => {
      const tokens = on.target.kind === "dns" && froms.some(({ tokens }) => tokens.includes("ip"))
        ? []
        : params.flatMap((param) => locate({ host: on.host, user: on.user, ip: on.ip, ...on.vars, param }).placed)
          .flatMap(({ source }) => source.templates!.tokens).filter((token) => token.startsWith("var."));
      const values = tokens.map((token) => [token, variableOf?.(on, token.slice("var.".length))]);
      return values.length > 0 ? [[on.vars!.index, Object.fromEntries(values)]] : [];
    });
    return byIndex.length > 0 ? Object.fromEntries(byIndex) : undefined;
  }

  function guardsOf({ id, target, values, phases, phaseOutput }: TaskContext): Guards {
    return {
      validation: validator && {
        commandFor: (file) => validator.fill(values, file),
        isLocal: target.kind === "local",
        begin: () => phases.enter("validate"),
        hear: (text) => phaseOutput(new TextEncoder().encode(maskFor(values)(text))),
        end: () => phases.enter("transfer"),
      },
      keeping: keptAs === undefined ? undefined : {
        key: { job: keptAs, host: keptHost(values), task: id },
        isRequired: rollbackOnFailure,
        command: after?.fill(values) ?? options.then,
      },
    };
  }

  const common = transferAction("push", options, [...paths, options.to], flagsOf(options));
  // A source whose path has tokens is read only once the targets are known.
  const fixed = template ? froms.filter(({ tokens }) => tokens.length === 0) : [];
  const inFiles = fixed.flatMap((from) => sourceAt(localPath(from, {}, options)).templates!.tokens);
  const tokens = [
    ...common.tokens!,
    ...validator?.tokens ?? [],
    ...after?.tokens ?? [],
    ...template ? ["index" as const, ...inFiles.filter((token) => !token.startsWith("var."))] : [],
  ];
  return {
    ...common,
    tokens,
    stdin: tokens.includes("param") ? "param" : "none",
    readsVariables: template,
    isPreview: diff,
    get notes() {
      return [...common.notes!, ...notesOf(options, [...sources.keys()])];
    },
    undo: rollbackOnFailure && keptAs !== undefined
      ? rollbackAction({ keptAs, sudo, of: common.command, changed: [] }, { wrapper, maskFor })
      : undefined,
    forTargets: (targets, set = { params: [undefined] }) =>
      pushAction({ ...options, keptAs: uuidV7(), fileValues: template ? fileValuesOf(targets, set) : undefined }),
    preview(values) {
      const { placed, destination } = locate(values);
      for (const { source } of placed) checkValues(source, withFileValues(values));
      validator?.fill(values, "/file");
      after?.fill(values);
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
      const trees = Promise.all(placed.map(async ({ source, name }) => {
        const entries = await entriesOf(source);
        return { name, entries: source.templates?.fill(entries, withFileValues(values)) ?? entries };
      }));
      const push = new Push(await phases.queue(trees), destination, options);
      const shown = diff ? await import("./transfer/push/differences.ts") : undefined;
      await using session = await driver.open(target, phases, signal);
      phases.enter("transfer");
      if (shown) {
        const look = function* (): DialogueSteps {
          io.stdout(new TextEncoder().encode(yield* shown.differences(yield* push.look(), options, maskFor(values))));
        };
        return await holdDialogue(look(), wrapper, PUSH_PROGRAM, session, task);
      }
      const guards = guardsOf(task);
      const exit = await holdDialogue(push.steps(task.transferred, guards), wrapper, PUSH_PROGRAM, session, task)
        .finally(() => io.stdout(new TextEncoder().encode(push.report())));
      const misses = push.misses();
      if (!exit && misses.length > 0) throw missError(misses);
      if (exit || !push.owed) return exit;
      const command = guards.keeping!.command!;
      return await followUp({ command, marks: push.owed, mask: maskFor(values) }, wrapper, session, task);
    },
  };
}

function checkValues({ path, templates }: Source, values: TokenValues): void {
  for (const token of templates?.tokens ?? []) {
    if (!token.startsWith("var.")) valueOf(token, values);
    else if (values[token] === undefined) {
      throw new AstuError("USAGE", `it has no value for {${token}}, which is in ${path}`, {
        suggestion: "Check its spelling, give the host that variable where it is listed, or leave it out with -x.",
      });
    }
  }
}
