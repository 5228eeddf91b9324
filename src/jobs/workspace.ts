import { AstuError } from "../base/error.ts";
import type { Log, LogFilter } from "../base/log.ts";
import { filesForTasks } from "../engine/concurrency.ts";
import { inspectMachine, type ThisMachine } from "../engine/machine.ts";
import { Clusters } from "../k8s/clusters.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import type { DataFolder } from "../store/data_folder.ts";
import { openStore, type Store } from "../store/store.ts";
import { Holding, type HoldOptions } from "./held/holding.ts";

/** Where the process is that keeps connections between commands. */
export interface HolderPlace {
  /** Whether some holder may be running. It costs next to nothing. */
  mayExist(): boolean;
  /** Nothing where there is no private folder for it. With `make`, that folder is made. */
  socket(make: boolean): Promise<string | undefined>;
  start(): void;
}

export interface WorkspaceSettings {
  readonly env: Readonly<Record<string, string>>;
  readonly folder: DataFolder;
  readonly log: Log;
  /** Whether `--allow-net` holds this process in. */
  readonly sandboxed?: boolean;
  /** In place of the plain way to open the store. */
  openStore?(): Store;
  /** For a list of targets. It may stop as soon as it has more than `limit` bytes. */
  readStdin?(limit: number): Promise<Uint8Array>;
  /** A program's own kinds of target. */
  readonly plugins?: Plugins;
  /** Without it, no connection outlives the process. */
  readonly holder?: HolderPlace;
  /** Without it, jobs stay on one thread. */
  readonly workers?: {
    /** The module that a worker starts with. */
    readonly entry: string;
    readonly logFilter: LogFilter;
    writeLog(line: string): void;
  };
}

/** What all the jobs of one process or program share. It opens nothing until that is needed. */
export class Workspace implements Disposable, AsyncDisposable {
  readonly settings: WorkspaceSettings;
  readonly clusters: Clusters;
  #holding?: Holding;
  #machine?: ThisMachine;
  #store?: Store;
  #isDisposed = false;

  constructor(settings: WorkspaceSettings) {
    const { env, log, sandboxed = false } = settings;
    this.settings = settings;
    this.clusters = new Clusters(env, { log: log.module("k8s"), sandboxed });
  }

  get machine(): ThisMachine {
    return this.#machine ??= inspectMachine();
  }

  get holding(): Holding | undefined {
    return this.#holding;
  }

  readonly store = (): Store => {
    if (this.#isDisposed) {
      throw new AstuError("USAGE", "this Astu has been disposed", { suggestion: "Read results inside its block." });
    }
    return this.#store ??= this.settings.openStore?.() ?? openStore(this.settings.folder);
  };

  /** From now on, jobs with the same access and the same `Secrets` share connections, which outlive each of them. */
  holdConnections(options: HoldOptions = {}): void {
    this.#holding ??= new Holding(filesForTasks(this.machine), options);
  }

  /** The program's own kinds of target, and those of these modules. */
  async plugins(paths: readonly string[] = []): Promise<Plugins> {
    const { plugins = new Map() } = this.settings;
    return paths.length === 0 ? plugins : await (await import("../kinds/plugin/load.ts")).loadPlugins(paths, plugins);
  }

  [Symbol.dispose](): void {
    this.#isDisposed = true;
    void this.#holding?.[Symbol.asyncDispose]();
    this.clusters[Symbol.dispose]();
    this.#store?.[Symbol.dispose]();
  }

  /** The same, and waits until the processes that held connections have gone. */
  async [Symbol.asyncDispose](): Promise<void> {
    this[Symbol.dispose]();
    await this.#holding?.[Symbol.asyncDispose]();
  }
}
