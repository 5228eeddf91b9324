import type { Log } from "../base/log.ts";
import { Connector, type ConnectorOptions, type Destination } from "../ssh/client/connector.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { IpTarget, SshTarget } from "../targets/target.ts";
import type { Driver, OpenOptions, Phases, Session } from "./driver.ts";
import { SshSession } from "./ssh_session.ts";

/** Reaches hosts over SSH, in this process. */
export class SshDriver implements Driver<IpTarget | SshTarget> {
  readonly #connector: Connector;

  constructor(config: SshConfig, log: Log, options?: ConnectorOptions) {
    this.#connector = new Connector(config, log.module("ssh"), options);
  }

  /** Throws if a key named by `-i` cannot be used, so that the job is refused before its plan. */
  check(): void {
    this.#connector.checkKeys();
  }

  async open(
    target: IpTarget | SshTarget,
    phases: Phases,
    signal: AbortSignal,
    options?: OpenOptions,
  ): Promise<Session> {
    return new SshSession(await this.#connector.connect(destinationOf(target), phases, signal, options?.onlyKey));
  }

  ping(target: IpTarget | SshTarget, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    return this.#connector.ping(destinationOf(target), target.kind === "ssh", phases, signal);
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#connector[Symbol.dispose]();
    return Promise.resolve();
  }
}

export function destinationOf(target: IpTarget | SshTarget): Destination {
  const { user, port } = target;
  if (target.kind === "ssh") return { host: target.host, user, port };
  // An address without a name is left to ssh_config, whose HostName may send it elsewhere.
  if (target.name === undefined) return { host: target.address, user, port };
  return { host: target.name, address: target.address, user, port };
}
