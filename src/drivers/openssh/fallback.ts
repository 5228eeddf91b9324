import { wayTo } from "../../ssh/client/connect/jump_chain.ts";
import type { SshConfig } from "../../ssh/config/load.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import { destinationOf } from "../ssh/destination.ts";

/** Decides which hosts go through the system's `ssh` in a job that names no transport. */
export class Fallback {
  readonly #config: SshConfig;
  #hasSsh?: boolean;

  private constructor(config: SshConfig) {
    this.#config = config;
  }

  /** Nothing where no host can fall back. Deno's permissions would not bind `ssh`, so they must allow every host. */
  static for(config: SshConfig, transport: string | undefined, sandboxed: boolean): Fallback | undefined {
    if (transport !== undefined || sandboxed || !config.mayNeedPrograms) return undefined;
    const { state, partial } = Deno.permissions.querySync({ name: "net" });
    return state === "granted" && !partial ? new Fallback(config) : undefined;
  }

  /** The setting of the host, or of a jump host, that sends it through `ssh`. */
  async reasonFor(target: IpTarget | SshTarget): Promise<string | undefined> {
    // The built-in client meets the same error, and fails the task with it.
    const way = await wayTo(this.#config, destinationOf(target)).catch(() => undefined);
    let reason: string | undefined;
    for (let settings = way?.settings, hop = way?.hop; settings; settings = hop?.settings, hop = hop?.via) {
      if (settings.unsupported || settings.unresolved) return undefined;
      reason ??= settings.needsOpenssh;
    }
    return reason && (this.#hasSsh ??= canRunSsh()) ? reason : undefined;
  }
}

function canRunSsh(): boolean {
  try {
    return new Deno.Command("ssh", { args: ["-V"], stdin: "null" }).outputSync().success;
  } catch {
    return false;
  }
}
