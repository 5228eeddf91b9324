import { basename } from "node:path";
import { localUser } from "../../base/local_user.ts";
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

  #find(name: typeof VARIABLE_NAMES[number]): string {
    switch (name) {
      case "HOME":
        return "~";
      case "USER":
        return this.user;
      case "BRANCH":
        return this.#git("symbolic-ref", "-q", "HEAD").replace(/^refs\/heads\//, "").replace(/[/\\:*?"<>|]/g, "-") ||
          "HEAD";
      case "PROJECT":
        return this.#git("remote", "get-url", "origin").replace(/\/*(\.git)?\/*$/, "").split(/[/:]/).at(-1) ||
          basename(this.#git("rev-parse", "--show-toplevel") || this.root);
    }
  }

  /** Empty where git is absent or has no answer. */
  #git(...args: string[]): string {
    try {
      const options = { args, cwd: this.root, clearEnv: true, env: { ...this.env }, stdin: "null" } as const;
      const { success, stdout } = new Deno.Command("git", options).outputSync();
      return success ? new TextDecoder().decode(stdout).replace(/\n$/, "") : "";
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return "";
      throw error;
    }
  }
}
