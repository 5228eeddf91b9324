import { randomBytes } from "node:crypto";
import { formatDuration } from "../base/time/duration.ts";
import { AstuError, toAstuError } from "../base/error.ts";
import { sleep, startTimer } from "../base/time/timer.ts";
import type { SshClient } from "../ssh/library/client.ts";
import { GuestLink } from "./guest/link.ts";
import { logIn, runScript } from "./guest/log_in.ts";
import { clockScript } from "./guest/scripts.ts";
import { gateArguments, startGate } from "./network/gate.ts";
import { type Hardware, qemuArguments, type Start } from "./qemu/arguments.ts";
import { bootFailure, deadEndOf, endedEarly } from "./qemu/console.ts";
import { newSnapshotTag, snapshotsIn } from "./qemu/disk.ts";
import { endsBefore, Monitor } from "./qemu/monitor.ts";
import { QemuProcess } from "./qemu/process.ts";
import { findQemu } from "./qemu/programs.ts";
import { isQemuRunning } from "./qemu/socket.ts";

/** What a clone reads its devices' state from. */
export const SAVED_STATE = "state";

const SSH_TIMEOUT_MS = { kvm: 180_000, tcg: 300_000 } as const;
/** How long a guest has to take the order to power off, and then to do it. */
const POWER_OFF_MS = { order: 20_000, end: 90_000 } as const;

/** One run of QEMU. */
export interface Run {
  readonly id: string;
  readonly sshPort: number;
}

export interface InstanceSettings {
  readonly name: string;
  readonly hardware: Hardware;
  readonly sshTimeoutMs?: number;
  /** Whether what the guest syncs must outlast a power cut. */
  readonly durable?: boolean;
  /** Where another process started it. */
  readonly run?: Run;
}

/** A machine's folder, and the QEMU that runs in it. Its calls do not overlap, but for those on `link`. */
export class Instance implements AsyncDisposable {
  readonly name: string;
  readonly folder: string;
  readonly link: GuestLink = new GuestLink((signal) => this.awaitSsh(this.folder, signal));
  hardware: Hardware;
  run?: Run;
  readonly #sshTimeoutMs: number;
  readonly #durable: boolean;
  #qemu?: QemuProcess;

  constructor(folder: string, { name, hardware, sshTimeoutMs, durable = false, run }: InstanceSettings) {
    this.folder = folder;
    this.name = name;
    this.hardware = hardware;
    this.run = run;
    this.#durable = durable;
    this.#sshTimeoutMs = sshTimeoutMs ?? SSH_TIMEOUT_MS[hardware.accelerator];
  }

  /** Whether a QEMU that this process started still runs. */
  get ownsQemu(): boolean {
    return this.#qemu?.running ?? false;
  }

  async isRunning(): Promise<boolean> {
    return this.#qemu?.running ?? await isQemuRunning(this.folder);
  }

  /** Starts QEMU, and does not wait for the guest. */
  async launch(start: Start, signal: AbortSignal): Promise<void> {
    const { program } = await findQemu(this.hardware.architecture);
    const args = [
      "-name",
      `astu-${this.name}`,
      ...qemuArguments(this.hardware, start, this.#durable),
      ...gateArguments(this.hardware),
    ];
    await this.link.cut(stopped());
    const qemu = this.#qemu = new QemuProcess(this.folder, program, args);
    try {
      using monitor = await Monitor.open(this.folder, signal, qemu);
      await startGate(this.folder, this.hardware, signal);
      if (start.kind === "clone") await monitor.migrate("migrate-incoming", `exec:cat ${SAVED_STATE}`);
      await monitor.execute("cont");
      const board = await monitor.execute<string>("qom-get", { path: "/machine", property: "type" });
      const [, port] = /HOST_FORWARD\]\s+\d+\s+127\.0\.0\.1\s+(\d+)/.exec(await monitor.ask("info usernet"))!;
      this.hardware = { ...this.hardware, board: board.replace(/-machine$/, "") };
      this.run = { id: randomBytes(6).toString("hex"), sshPort: Number(port) };
    } catch (error) {
      await qemu[Symbol.asyncDispose]();
      throw error instanceof AstuError && error.code === "VM_NOT_RUNNING" ? endedEarly(this.folder) : error;
    }
  }

  /** Starts QEMU, and waits until the guest takes commands. */
  async start(start: Start, signal: AbortSignal): Promise<void> {
    await this.launch(start, signal);
    try {
      await this.ready(signal);
    } catch (error) {
      await this[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Waits until the guest takes commands. */
  ready(signal: AbortSignal): Promise<void> {
    return this.link.use(() => Promise.resolve(), signal);
  }

  /** Tries until the guest lets in the keys that a folder holds, and shows the host key that it pins. */
  async awaitSsh(keyFolder: string, signal: AbortSignal): Promise<SshClient> {
    const late = new AbortController();
    const stop = AbortSignal.any([signal, late.signal]);
    const cancelTimer = startTimer(this.#sshTimeoutMs, () => late.abort());
    let reason = "nothing answers on the guest's SSH port";
    try {
      for (let tries = 0; !late.signal.aborted; tries++) {
        try {
          return await logIn(keyFolder, this.run!.sshPort, 3000 + 100 * tries, stop);
        } catch (error) {
          signal.throwIfAborted();
          if (error instanceof Deno.errors.NotCapable) throw error;
          if (!late.signal.aborted) reason = describeRefusal(toAstuError(error));
        }
        if (!await this.isRunning()) throw endedEarly(this.folder);
        const deadEnd = deadEndOf(this.folder);
        if (deadEnd) throw bootFailure(this.folder, "VM_FAILED", deadEnd, "Check the image and its architecture.");
        // OpenSSH 9.8 shuts out an address whose log-ins fail more often than once a second.
        await sleep(Math.min(50 * 1.5 ** tries, 1000), stop);
      }
    } finally {
      cancelTimer();
    }
    const cause = `SSH did not answer within ${formatDuration(this.#sshTimeoutMs)}: ${reason}`;
    const next = this.hardware.accelerator === "kvm" ? ", or choose the accelerator tcg" : "";
    throw bootFailure(
      this.folder,
      "SSH_TIMEOUT",
      cause,
      `An image needs cloud-init and OpenSSH. Allow more time${next}.`,
    );
  }

  /** Runs one of astu's own scripts in the guest. */
  configure(doing: string, script: string, signal: AbortSignal): Promise<void> {
    return this.link.use((client) => runScript(client, doing, script, signal), signal);
  }

  /** Powers the guest off, and pulls the plug if it will not. */
  async shutdown(signal: AbortSignal): Promise<void> {
    if (await this.isRunning()) {
      const within = (limitMs: number): AbortSignal => AbortSignal.any([signal, AbortSignal.timeout(limitMs)]);
      // The connection may well end before the command does. The button is for a guest whose SSH is broken.
      await this.configure("power off", "poweroff", within(POWER_OFF_MS.order)).catch(async () => {
        using monitor = await Monitor.open(this.folder, within(POWER_OFF_MS.order));
        await monitor.execute("system_powerdown");
      }).catch(() => {});
      await endsBefore(this.folder, within(POWER_OFF_MS.end));
    }
    await this[Symbol.asyncDispose]();
  }

  /** Keeps the guest's RAM and disk under a name. An earlier snapshot of that name goes only once that is done. */
  async snapshot(name: string, signal: AbortSignal): Promise<void> {
    if (!await this.isRunning()) throw stopped();
    using monitor = await Monitor.open(this.folder, signal);
    const replaced = (await snapshotsIn(this.folder)).get(name) ?? [];
    await monitor.order(`savevm ${newSnapshotTag(name)}`);
    // One that stays costs only space, and goes with the next saving.
    for (const tag of replaced) await monitor.order(`delvm ${tag}`).catch(() => {});
  }

  /** The tag that `restore` takes. */
  async findSnapshot(name: string): Promise<string> {
    const snapshots = await snapshotsIn(this.folder);
    if (snapshots.has(name)) return snapshots.get(name)!.at(-1)!;
    const names = [...snapshots.keys()];
    throw new AstuError("SNAPSHOT_NOT_FOUND", `${this.name} has no snapshot called ${JSON.stringify(name)}`, {
      suggestion: names.length > 0 ? `It has ${names.join(", ")}.` : "It has none yet.",
    });
  }

  /** Goes back to a snapshot, running or not, and sets the clock right. */
  async restore(tag: string, signal: AbortSignal): Promise<void> {
    if (await this.isRunning()) {
      await this.link.cut(new AstuError("CANCELED", "the machine went back to a snapshot"));
      using monitor = await Monitor.open(this.folder, signal);
      await monitor.order(`loadvm ${tag}`);
      await monitor.execute("cont");
    } else await this.start({ kind: "snapshot", tag }, signal);
    await this.link.use(async (client) => {
      // A connection's first command is slow to start, and the time would be stale by then.
      await runScript(client, "run a command", ":", signal);
      await runScript(client, "set its clock", clockScript(), signal);
    }, signal);
  }

  /** Lets the QEMU that this process started run on after it. */
  async release(): Promise<void> {
    await this.#qemu?.release();
  }

  /** Ends the connections, and a QEMU that is still this process's own. It can be started again. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.link.cut(stopped());
    await this.#qemu?.[Symbol.asyncDispose]();
  }
}

export function stopped(): AstuError {
  return new AstuError("VM_NOT_RUNNING", "the machine is not running", { suggestion: "Start it first." });
}

/** The client's own advice is about known_hosts and keys, which are not the user's here. */
function describeRefusal({ code, message }: AstuError): string {
  if (code === "SSH_HOST_KEY") return "the guest does not show the host key that astu gave it";
  return code === "SSH_AUTH_FAILED" ? "the guest does not let root in with astu's key" : message;
}
