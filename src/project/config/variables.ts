import { basename } from "node:path";
import { localUser } from "../../base/local_user.ts";
import { askGit } from "./git.ts";
import type { Env } from "./model.ts";

export const VARIABLE_NAMES = ["PROJECT", "USER", "HOME", "BRANCH"] as const;

/** The variables of a host's `dir`. Git is asked only for those that are used, and once. */
export class Variables {
  readonly #known = new Map<string, string>();

  constructor(readonly root: string, readonly env: Env) {}

  get user(): string {
    return this.env.USER || this.env.LOGNAME || this.env.USERNAME || localUser(this.env);
  }

  expand(text: string): string {
    return text.replace(/\$\{(PROJECT|USER|HOME|BRANCH)\}/g, (_, name: typeof VARIABLE_NAMES[number]) => {
      if (!this.#known.has(name)) this.#known.set(name, this.#find(name));
      return this.#known.get(name)!;
    });
  }

  /** The first variable in `text` that does not stand for one folder's name, and what it stands for. */
  unusable(text: string): { readonly variable: string; readonly value: string } | undefined {
    return (text.match(/\$\{(PROJECT|USER|BRANCH)\}/g) ?? [])
      .map((variable) => ({ variable, value: this.expand(variable) })).find(({ value }) => !isName(value));
  }

  #find(name: typeof VARIABLE_NAMES[number]): string {
    switch (name) {
      case "HOME":
        return "~";
      case "USER":
        return this.user;
      case "BRANCH":
        return this.#git("symbolic-ref", "-q", "HEAD").replace(/^refs\/heads\//, "").replace(/[/\\:*?"<>|]/g, "-") ||
          "HEAD";
      case "PROJECT": {
        const name = this.#git("remote", "get-url", "origin").replace(/\/*(\.git)?\/*$/, "").split(/[/:]/).at(-1)!;
        return isName(name) ? name : basename(this.#git("rev-parse", "--show-toplevel") || this.root);
      }
    }
  }

  #git(...args: string[]): string {
    return askGit(this.root, this.env, ...args);
  }
}

/** A `dir` is trimmed, and `~` at its start is the home folder. */
function isName(value: string): boolean {
  return !/^(\.{0,2}|~)$|\//.test(value.trim());
}
