import { AstuError } from "../../base/error.ts";
import { diskFailure, removeAll, type VmHome } from "../home.ts";
import { checkSnapshotName } from "../options.ts";
import { OwnedFolder } from "../owned_folder.ts";
import type { Hardware } from "../qemu/arguments.ts";
import { snapshotsIn } from "../qemu/disk.ts";
import { quitQemu } from "../qemu/monitor.ts";
import { accessOf } from "./access.ts";
import { admit, forgetDeleted } from "./admit.ts";
import { folderOf, machineNames } from "./record.ts";
import { allMembers, lockMachine, lockRoster, memberOf } from "./roster.ts";
import { up, type UpRequest, type UpResult } from "./up.ts";

export type { Stage, UpRequest, UpResult } from "./up.ts";

export interface MachineStatus extends Omit<Hardware, "board"> {
  readonly name: string;
  readonly running: boolean;
  readonly image: string;
  readonly address: string;
  readonly sshPort: number | undefined;
  /** RFC 3339. */
  readonly createdAt: string;
  readonly snapshots: string[];
}

/** `drain` gives up work that has not begun, and `kill` stops waiting for work that has. */
export interface Stops {
  readonly drain: AbortSignal;
  readonly kill: AbortSignal;
}

/** The machines of a data folder, which last until `down`. Several processes may use them at once. */
export class LastingMachines {
  readonly #home: VmHome;

  constructor(home: VmHome) {
    this.#home = home;
  }

  names(): string[] {
    return machineNames(this.#home);
  }

  /** It leaves out, with a warning, one whose record cannot be read. */
  async list(warn: (message: string) => void = () => {}): Promise<MachineStatus[]> {
    const statuses: MachineStatus[] = [];
    const tell = (name: string, error: unknown): void => warn(`${name}: ${(error as Error).message}`);
    for (const { name, address, record, instance } of allMembers(this.#home, tell)) {
      const { hardware: { board: _, ...hardware }, createdAt, image, run } = record;
      const running = await instance.isRunning();
      const snapshots = await snapshotsIn(instance.folder).then(
        (found) => [...found.keys()],
        (error) => (tell(name, error), []),
      );
      const sshPort = running ? run.sshPort : undefined;
      statuses.push({ name, running, image: image.label, address, sshPort, createdAt, snapshots, ...hardware });
    }
    return statuses;
  }

  up(request: UpRequest): Promise<UpResult[]> {
    return explained(request.signal, () => up(this.#home, request));
  }

  /** Ends a machine at once, and deletes its disk. The switch goes with the last one. */
  down(name: string, signal: AbortSignal): Promise<void> {
    const home = this.#home;
    return this.#change(name, signal, async () => {
      const folder = folderOf(home, name);
      await quitQemu(folder);
      await using bin = await OwnedFolder.make(home).catch(() => undefined);
      using _lock = await lockRoster(home, new AbortController().signal);
      // On a full disk there is no room for the bin, and this is how to make some.
      await (bin ? Deno.rename(folder, `${bin.path}/${name}`) : removeAll(folder));
      if (machineNames(home).length > 0) return;
      await quitQemu(home.network);
      await removeAll(home.network);
    });
  }

  /** Follows `down`, once for all its machines: their addresses will go to others. */
  forgetDeleted(warn: (message: string) => void, signal: AbortSignal): Promise<void> {
    return explained(signal, () => forgetDeleted(this.#home, warn, signal));
  }

  snapshot(name: string, snapshot: string, { drain, kill }: Stops): Promise<void> {
    return this.#change(name, drain, async () => {
      checkSnapshotName(snapshot);
      await accessOf(this.#home, name);
      const { instance } = memberOf(this.#home, name);
      await unlessAbandoned(instance.snapshot(snapshot, kill), kill, "been saved");
    });
  }

  /** It starts a machine that has stopped, too. */
  restore(name: string, snapshot: string, warn: (message: string) => void, { drain, kill }: Stops): Promise<void> {
    return this.#change(name, drain, async () => {
      const member = memberOf(this.#home, name);
      await using instance = member.instance;
      const restoring = instance.restore(await instance.findSnapshot(snapshot), kill)
        .then(() => admit(this.#home, { started: [member] }, warn, kill));
      await unlessAbandoned(restoring, kill, "gone back");
    });
  }

  #change(name: string, signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    return explained(signal, async () => {
      using _lock = await lockMachine(this.#home, name, signal);
      await work();
    });
  }
}

/** QEMU carries out an order whether or not anyone waits for it. */
function unlessAbandoned(work: Promise<void>, kill: AbortSignal, done: string): Promise<void> {
  return work.catch((error) => {
    if (!kill.aborted) throw error;
    throw new AstuError("CANCELED", `interrupted, but it may have ${done} all the same`, {
      suggestion: "Run this again to be sure.",
    });
  });
}

async function explained<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw signal.aborted && !(error instanceof AstuError) ? signal.reason : diskFailure(error);
  }
}
