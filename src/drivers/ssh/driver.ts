import type { Log } from "../../base/log.ts";
import { ConnectionPool, soleLease } from "../../ssh/client/connect/connection_pool.ts";
import { Connector, type ConnectorOptions } from "../../ssh/client/connect/connector.ts";
import { heldSource } from "../../ssh/client/held/held_source.ts";
import type { SshConfig } from "../../ssh/config/load.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import type { Driver, OpenOptions, Phases, Session } from "../driver.ts";
import { destinationOf } from "./destination.ts";
import { SshSession } from "./session.ts";

/** Reaches hosts over SSH, in this process. */
export class SshDriver implements Driver<IpTarget | SshTarget> {
  readonly #connector: Connector;
  readonly #pool: ConnectionPool;

  constructor(config: SshConfig, log: Log, options?: ConnectorOptions) {
    this.#connector = new Connector(config, log.module("ssh"), options);
    this.#pool = new ConnectionPool(
      options?.held ? heldSource(this.#connector, config, options.held) : {
        connect: (to, progress, signal) => this.#connector.connect(to, progress, signal),
        release: (connection) => connection[Symbol.dispose](),
      },
    );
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
    const destination = destinationOf(target);
    return new SshSession(
      options?.onlyKey === undefined
        ? await this.#pool.lease(destination, phases, signal)
        : soleLease(await this.#connector.connect(destination, phases, signal, options.onlyKey)),
    );
  }

  ping(target: IpTarget | SshTarget, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    return this.#connector.ping(destinationOf(target), target.kind === "ssh", phases, signal);
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#pool[Symbol.dispose]();
    this.#connector[Symbol.dispose]();
    return Promise.resolve();
  }
}
