import { defaultDataDir } from "../base/data_dir.ts";
import { Log, type LogFilter, parseLogFilter } from "../base/log.ts";
import { redactWord } from "../base/redact.ts";
import { shellQuote } from "../base/shell_quote.ts";
import { uuidV7 } from "../base/uuid.ts";
import type { Inventory } from "../inventory/host.ts";
import { Clusters } from "../k8s/clusters.ts";
import { DataFolder } from "../store/data_folder.ts";
import { openStore, type Store } from "../store/store.ts";
import type { Arguments } from "./arguments.ts";
import { ALLOW_NET, DATA_DIR, LOG_LEVEL } from "./flags/global.ts";
import { Interrupts } from "./interrupts.ts";
import { LogFile } from "./log_file.ts";
import { inspectMachine, type ThisMachine } from "../engine/machine.ts";
import type { Output } from "./output.ts";
import { thisTerminal } from "./this_terminal.ts";

type Env = Readonly<Record<string, string>>;

/** What every command has: the data folder, the log and the process's surroundings. */
export class Cli implements Disposable {
  /** Names the log and, for an action, the job. */
  readonly runId = uuidV7();
  readonly out: Output;
  readonly env: Env;
  readonly machine: ThisMachine = inspectMachine();
  /** Idle until a job listens. */
  readonly interrupts = new Interrupts();
  /** Whether `--allow-net` holds this run in. */
  readonly sandboxed: boolean;
  readonly folder: DataFolder;
  /** The module that the process started with, which its workers start with too. */
  readonly entry: string;
  readonly log: Log;
  readonly logFilter: LogFilter;
  readonly clusters: Clusters;
  /** Kept by `readInventory`. */
  inventory?: Promise<Inventory>;
  readonly #logFile: LogFile;
  #store?: Store;

  constructor(args: Arguments, out: Output, env: Env, version: string, entry: string) {
    const folder = this.folder = new DataFolder(args.get(DATA_DIR) ?? defaultDataDir(env));
    this.out = out;
    this.env = env;
    this.sandboxed = args.has(ALLOW_NET);
    this.#logFile = new LogFile(folder, this.runId);
    this.entry = entry;
    this.logFilter = args.get(LOG_LEVEL) ?? parseLogFilter("debug");
    this.log = new Log((line) => this.writeLog(line), this.logFilter, "cli");
    this.clusters = new Clusters(env, { log: this.log.module("k8s"), sandboxed: this.sandboxed });
    this.#logOpening(version);
  }

  get store(): Store {
    return this.#store ?? this.openStore();
  }

  /** Takes a line that a `Log` has made, on any thread. */
  writeLog(line: string): void {
    this.#logFile.write(line);
    if (this.out.verbose) this.out.stderr.write(line);
  }

  openStore(): Store {
    if (this.#store) return this.#store;
    const store = this.#store = openStore(this.folder, thisTerminal(this.out));
    this.out.deferWhile(() => store.database.blocksWriters);
    return store;
  }

  [Symbol.dispose](): void {
    this.clusters[Symbol.dispose]();
    this.#logFile[Symbol.dispose]();
    this.#store?.[Symbol.dispose]();
  }

  #logOpening(version: string): void {
    const { log, machine, out } = this;
    log.write("info", `command line: astu ${Deno.args.map(loggedWord).join(" ")}`);
    log.write("info", `astu ${version}, processors: ${machine.processors}, worker threads: 0`);
    log.write("info", `resource limits: ${machine.limits}`);
    log.write(
      "info",
      `is a terminal: stdin ${Deno.stdin.isTerminal()}, stdout ${out.stdout.terminal}, stderr ${out.stderr.terminal}`,
    );
  }
}

function loggedWord(word: string, index: number, words: readonly string[]): string {
  // Whatever its name, a variable is a likely place for a secret.
  if (words[index - 1] === "--env" || word.startsWith("--env=")) {
    return shellQuote(word.replace(/^((?:--env=)?\w*=).+/s, "$1***"));
  }
  return shellQuote(redactWord(word, words[index - 1]));
}
