import { defaultDataDir } from "../base/data_dir.ts";
import { Log } from "../base/log.ts";
import { redactWord } from "../base/redact.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import { uuidV7 } from "../base/uuid.ts";
import type { ThisMachine } from "../engine/machine.ts";
import { Workspace } from "../jobs/workspace.ts";
import { DataFolder } from "../store/data_folder.ts";
import { openStore, type Store } from "../store/store.ts";
import type { Arguments } from "./arguments.ts";
import { ALLOW_NET, DATA_DIR, LOG_LEVEL } from "./flags/global.ts";
import { Interrupts } from "./terminal/interrupts.ts";
import { LogFile } from "./log_file.ts";
import type { Output } from "./terminal/output.ts";
import { readStdin } from "./terminal/read_stdin.ts";
import { thisTerminal } from "./terminal/this_terminal.ts";

type Env = Readonly<Record<string, string>>;

/** What every command has: the workspace, the log, the terminal and signals. */
export class Cli implements Disposable {
  /** Names the log and, for an action, the job. */
  readonly runId = uuidV7();
  readonly out: Output;
  readonly env: Env;
  /** Idle until a job listens. */
  readonly interrupts = new Interrupts();
  readonly folder: DataFolder;
  /** The module that the process started with, which its workers start with too. */
  readonly entry: string;
  readonly log: Log;
  readonly workspace: Workspace;
  readonly #logFile: LogFile;
  readonly #warned = new Set<string>();

  constructor(args: Arguments, out: Output, env: Env, version: string, entry: string) {
    const folder = this.folder = new DataFolder(args.get(DATA_DIR) ?? defaultDataDir(env));
    this.out = out;
    this.env = env;
    this.entry = entry;
    this.#logFile = new LogFile(folder, this.runId);
    const logFilter = args.getOrDefault(LOG_LEVEL);
    const writeLog = (line: string): void => {
      this.#logFile.write(line);
      if (out.verbose) out.stderr.write(line);
    };
    this.log = new Log(writeLog, logFilter, "cli");
    this.workspace = new Workspace({
      env,
      folder,
      log: this.log,
      sandboxed: args.has(ALLOW_NET),
      openStore() {
        const store = openStore(folder, thisTerminal(out));
        out.deferWhile(() => store.database.blocksWriters);
        return store;
      },
      readStdin,
      workers: { entry, logFilter, writeLog },
    });
    this.#logOpening(version);
  }

  get store(): Store {
    return this.workspace.store();
  }

  get machine(): ThisMachine {
    return this.workspace.machine;
  }

  /** Says each thing once, however many jobs the command runs. */
  readonly warn = (message: string): void => {
    if (!this.#warned.has(message)) this.out.warn(message);
    this.#warned.add(message);
  };

  [Symbol.dispose](): void {
    this.#logFile[Symbol.dispose]();
    this.workspace[Symbol.dispose]();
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
