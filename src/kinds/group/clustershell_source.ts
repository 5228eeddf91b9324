import { AstuError } from "../../base/error.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { askProgram } from "../../resolvers/sources/ask_program.ts";
import { type Expression, parseExpressions } from "../../targets/expression.ts";
import { invalidTarget, printable } from "../../targets/invalid_target.ts";
import { firstTarget, type Term } from "../../targets/term.ts";
import type { Target } from "../../targets/target.ts";
import { type ConfiguredSource, fillIn } from "./clustershell_config.ts";
import { group } from "./kind.ts";
import type { GroupDefinition, GroupSource } from "./source.ts";

/** ClusterShell puts a group's name into its commands unquoted. */
const HARMLESS_NAME = /^\w[\w.:+=-]*$/;
const SAMPLE = /^(?:example[\d[\],-]+)+$/;

/** One of ClusterShell's group sources. Each of its commands is run once. */
export class ClusterShellSource implements GroupSource {
  readonly title: string;
  readonly #name: string;
  readonly #source: ConfiguredSource;
  readonly #context: ResolveContext;
  readonly #answers = new Map<string, Promise<string>>();

  constructor(name: string, source: ConfiguredSource, context: ResolveContext) {
    this.title = `ClusterShell's source ${name}`;
    this.#name = name;
    this.#source = source;
    this.#context = context;
  }

  async groupNames(): Promise<readonly string[]> {
    const source = this.#source;
    if ("groups" in source) return [...source.groups.keys()];
    return source.list ? (await this.#run(source.list, source.folder)).split(/\s+/).filter(Boolean) : [];
  }

  async define(name: string, parent: Entry): Promise<GroupDefinition | undefined> {
    const spelling = group.format({ kind: "group", name, source: this.#name });
    let text = name === "@"
      ? (await this.groupNames()).join()
      : name === "*"
      ? await this.#all()
      : await this.#map(name);
    if (text === "" && !(await this.groupNames()).includes(name)) {
      if (name !== "all") return undefined;
      text = await this.#all();
      if (text === "") return undefined;
    }
    text = text.replace(/\s+/g, ",");
    try {
      const items = parseExpressions(text, this.#context.login).map((item) => this.#within(item));
      const entries = items.map((item) => ({ item, origin: parent.origin, parent }));
      return { spelling, entries, isSample: text.length < 100 && SAMPLE.test(text) };
    } catch (error) {
      if (!(error instanceof AstuError)) throw error;
      throw new AstuError(error.code, `cannot resolve ${printable(spelling)}: ${error.message}`, error);
    }
  }

  async #map(name: string): Promise<string> {
    const source = this.#source;
    if ("groups" in source) return source.groups.get(name)?.trim() ?? "";
    return HARMLESS_NAME.test(name) ? await this.#run(source.map, source.folder, { GROUP: name }) : "";
  }

  async #all(): Promise<string> {
    const source = this.#source;
    if ("groups" in source) {
      if (source.groups.has("all")) return await this.#map("all");
    } else if (source.all) return await this.#run(source.all, source.folder);
    // Joined as text, one group's `!` would take hosts from the groups before it.
    const parts = (await this.groupNames()).map((name) => `@${name}`);
    if (parts.length > 0) return parts.join();
    throw invalidTarget(`@${this.#name}:*`, "cannot be listed", "Give the source an all or a list command.");
  }

  #run(template: string, cwd: string, values: Readonly<Record<string, string>> = {}): Promise<string> {
    const { env = {}, signal } = this.#context;
    const line = fillIn(template, { ...values, CFGDIR: cwd, SOURCE: this.#name });
    const suggestion = `Check the group's name, and the source's commands in ${printable(cwd)}.`;
    return this.#answers.getOrInsertComputed(
      line,
      async () =>
        (await askProgram(["/bin/sh", "-c", line], { name: this.title, env, cwd, signal, suggestion })).trim(),
    );
  }

  /** Inside a group, another group's name and a wildcard mean those of the same source. */
  #within(item: Expression): Expression {
    const source = this.#name;
    const place = (target: Target): Target => {
      if (target.kind === "wildcard") return { kind: "group", source, name: "*", matching: target.pattern };
      return target.kind === "group" ? { source, ...target } : target;
    };
    const placeTerm = (term: Term): Term => {
      if (term.kind !== "range") return place(term);
      return /^(group|wildcard)$/.test(firstTarget(term).kind)
        ? { ...term, fill: (one) => place(term.fill(one)) }
        : term;
    };
    if (item.kind !== "operation") return placeTerm(item);
    return { ...item, steps: item.steps.map((step) => ({ ...step, terms: step.terms.map(placeTerm) })) };
  }
}
