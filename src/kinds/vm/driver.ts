import { AstuError, type ErrorCode } from "../../base/error.ts";
import type { Log } from "../../base/log.ts";
import { type Driver, pastConnect, type Phases, type Session } from "../../drivers/driver.ts";
import { SshDriver } from "../../drivers/ssh/driver.ts";
import type { Held } from "../../ssh/client/held/held.ts";
import { loadSshConfig } from "../../ssh/config/load.ts";
import type { DataFolder } from "../../store/data_folder.ts";
import type { SshTarget } from "../../targets/target.ts";
import { VmHome } from "../../vm/home.ts";
import { accessOf } from "../../vm/lasting/access.ts";
import { VM_USER, type VmTarget } from "./kind.ts";

/** A guest without KVM is slow to log anyone in. */
const CONNECT_TIMEOUT_MS = 20_000;
/** A guest that has been restored or has crashed forgets its connections, and says so only when it is spoken to. */
const KEEP_ALIVE = ["ServerAliveInterval 5", "ServerAliveCountMax 24"];

const SILENT = "It may be booting, or its sshd may have stopped.";
/** The SSH client's own advice is about flags and files that have no say here. */
const CAUSES: Partial<Record<ErrorCode, string>> = {
  SSH_HOST_KEY: "Its host key was replaced from inside.",
  SSH_AUTH_FAILED: "Root's authorized_keys or the settings of its sshd were changed from inside.",
  SSH_CONNECTION_FAILED: SILENT,
  SSH_TIMEOUT: SILENT,
};

/** Reaches the machines of `astu vm up`: as root, with each one's own keys, whatever the user's SSH settings say. */
export class VmDriver implements Driver<VmTarget> {
  readonly #home: VmHome;
  readonly #log: Log;
  readonly #held?: Held;
  readonly #connectTimeoutMs: number;
  /** By name and port, as a machine that is started again has another port. */
  readonly #drivers = new Map<string, SshDriver>();

  constructor(folder: DataFolder, log: Log, connectTimeoutMs = CONNECT_TIMEOUT_MS, held?: Held) {
    this.#held = held;
    this.#home = new VmHome(folder.path);
    this.#log = log;
    this.#connectTimeoutMs = connectTimeoutMs;
  }

  open(target: VmTarget, phases: Phases, signal: AbortSignal): Promise<Session> {
    return this.#reach(target, phases, (driver, door, later) => driver.open(door, later, signal));
  }

  ping(target: VmTarget, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    return this.#reach(target, phases, (driver, door, later) => driver.ping(door, later, signal));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const driver of this.#drivers.values()) await driver[Symbol.asyncDispose]();
  }

  async #reach<T>(
    { name }: VmTarget,
    phases: Phases,
    use: (driver: SshDriver, door: SshTarget, phases: Phases) => Promise<T>,
  ): Promise<T> {
    phases.enter("connect");
    const access = await accessOf(this.#home, name);
    const door: SshTarget = { kind: "ssh", host: "127.0.0.1", user: VM_USER, port: access.port };
    try {
      return await use(this.#driverFor(name, access), door, pastConnect(phases));
    } catch (error) {
      if (!(error instanceof AstuError) || !CAUSES[error.code]) throw error;
      const suggestion = `${CAUSES[error.code]} 'astu vm restore ${name}' goes back to its snapshot, and ` +
        `'astu vm down ${name}' deletes it.`;
      throw new AstuError(error.code, error.message, { suggestion, details: error.details, cause: error });
    }
  }

  #driverFor(name: string, { port, keyFile, knownHostsFile }: Awaited<ReturnType<typeof accessOf>>): SshDriver {
    const key = `${name} ${port}`;
    if (!this.#drivers.has(key)) {
      const config = loadSshConfig({
        file: "none",
        options: ["IdentitiesOnly yes", "PreferredAuthentications publickey", ...KEEP_ALIVE],
        identityFiles: [keyFile],
        knownHostsFile,
        hostKeys: "strict",
        connectTimeoutMs: this.#connectTimeoutMs,
        env: {},
        home: "/",
        localUser: VM_USER,
      });
      this.#drivers.set(key, new SshDriver(config, this.#log, { held: this.#held }));
    }
    return this.#drivers.get(key)!;
  }
}
