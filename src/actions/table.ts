import { AstuError } from "../base/error.ts";
import type { Action } from "../engine/action.ts";

/** The actions that plain data can ask for, and so a resume or a worker thread can make again. */
const MAKERS = {
  ping: async () => (await import("./ping.ts")).pingAction,
  run: async () => (await import("./run.ts")).runAction,
  push: async () => (await import("./push.ts")).pushAction,
  rollback: async () => (await import("./rollback.ts")).rollbackAction,
  pull: async () => (await import("./pull.ts")).pullAction,
  setup: async () => (await import("./setup.ts")).setupAction,
};

type Name = keyof typeof MAKERS;
type OptionsOf<N extends Name> = Parameters<Awaited<ReturnType<typeof MAKERS[N]>>> extends [infer Options, ...unknown[]]
  ? Options
  : unknown;

/** An action's name, with its options. */
export type ActionRequest = { [N in Name]: { readonly name: N } & OptionsOf<N> }[Name];

/** An action that is made already stands for itself. */
export async function makeAction(request: ActionRequest | Action): Promise<Action> {
  if ("perform" in request) return request;
  if (Object.hasOwn(MAKERS, request.name)) return (await MAKERS[request.name]())(request as never);
  throw new AstuError("USAGE", `a job of ${request.name} cannot be resumed`, { suggestion: "Run it again." });
}
