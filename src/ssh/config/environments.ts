import { matchesPattern } from "../../base/pattern.ts";
import type { Variable } from "./host_settings.ts";
import type { Values } from "./values.ts";

/** Applies SendEnv and SetEnv. The local environment is searched once for each list of patterns. */
export class Environments {
  readonly #local: Readonly<Record<string, string>>;
  readonly #byPatterns = new Map<string, readonly Variable[]>();

  constructor(local: Readonly<Record<string, string>>) {
    this.#local = local;
  }

  for({ sendEnv = [], setEnv }: Values): readonly Variable[] {
    const key = sendEnv.join("=");
    let sent = this.#byPatterns.get(key);
    if (!sent) {
      sent = Object.entries(this.#local).filter(([name]) => sendEnv.some((pattern) => matchesPattern(name, pattern)))
        // Each process lists them in another order, and equal settings must look equal to the holder.
        .sort(([a], [b]) => a < b ? -1 : 1);
      this.#byPatterns.set(key, sent);
    }
    return setEnv ? [...new Map([...sent, ...setEnv])] : sent;
  }
}
