import { AstuError } from "../../base/error.ts";
import { destinationOf } from "../../drivers/ssh/destination.ts";
import type { TaskContext } from "../../engine/action.ts";
import { Connector } from "../../ssh/client/connect/connector.ts";
import type { HostSettings, SshConfig } from "../../ssh/config/load.ts";
import { fingerprint, type PublicKey } from "../../ssh/keys/public_key.ts";
import type { TaskWithResult } from "../../store/queries/tasks.ts";
import { targetUri } from "../../targets/format.ts";
import { isSshHost, type Resolved } from "../../targets/target.ts";
import type { HostKeyRow } from "../../views/trust.ts";
import type { Cli } from "../cli.ts";

interface Seen {
  readonly settings: HostSettings;
  readonly key: PublicKey;
  status: HostKeyRow["status"];
}

/** The keys that hosts have shown, so that what is recorded is exactly what was confirmed. */
export class KeySurvey implements Disposable {
  readonly #config: SshConfig;
  readonly #cli: Cli;
  readonly #seen = new Map<string, Seen>();
  #connector?: Connector;

  constructor(config: SshConfig, cli: Cli) {
    this.#config = config;
    this.#cli = cli;
  }

  /** Throws for a key that has changed or is revoked. */
  async inspect({ target, phases, secrets, signal }: TaskContext): Promise<string> {
    if (target.kind === "vm") {
      throw new AstuError("TARGET_INVALID", "a virtual machine's host key is pinned already, and is in no known_hosts");
    }
    if (!isSshHost(target)) {
      const what = target.kind === "local" ? "this machine" : `a ${target.kind} target`;
      throw new AstuError("TARGET_INVALID", `${what} is not reached over SSH`);
    }
    const { log, sandboxed = false } = this.#cli.workspace.settings;
    const connector = this.#connector ??= new Connector(this.#config, log.module("ssh"), { secrets, sandboxed });
    const { settings, key } = await connector.hostKey(destinationOf(target), phases, signal);
    const status = connector.trust.judge(settings, key);
    this.#seen.set(`${targetUri(target)} ${target.name ?? ""}`, { settings, key, status });
    return `${status} ${key.type} ${fingerprint(key)}`;
  }

  rowOf({ uri, name, error }: TaskWithResult, target: Resolved): HostKeyRow {
    const seen = this.#seen.get(`${uri} ${name ?? ""}`);
    if (!seen) return { target, status: "failed", error: error?.message };
    return { target, status: seen.status, type: seen.key.type, fingerprint: fingerprint(seen.key) };
  }

  recordUnknown(): void {
    for (const seen of this.#seen.values()) {
      if (seen.status !== "unknown") continue;
      this.#connector!.trust.record(seen.settings, seen.key);
      seen.status = "recorded";
    }
  }

  [Symbol.dispose](): void {
    this.#connector?.[Symbol.dispose]();
  }
}
