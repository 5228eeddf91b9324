import { AstuError } from "../base/error.ts";
import type { Action } from "../engine/action.ts";

/** Each takes the options that the same action gave its job. */
const MAKERS: Readonly<Record<string, () => Promise<(options: never) => Action>>> = {
  ping: async () => (await import("./ping.ts")).pingAction,
  run: async () => (await import("./run.ts")).runAction,
  push: async () => (await import("./push.ts")).pushAction,
  pull: async () => (await import("./pull.ts")).pullAction,
  setup: async () => (await import("./setup.ts")).setupAction,
};

/** The action of a stored job, from its name and its options. */
export async function restoreAction(name: string, options: unknown): Promise<Action> {
  if (Object.hasOwn(MAKERS, name)) return (await MAKERS[name]())(options as never);
  throw new AstuError("USAGE", `a job of ${name} cannot be resumed`, { suggestion: "Run it again." });
}
