import { defaultDataDir } from "../base/data_dir.ts";
import { Log } from "../base/log.ts";
import { redactWord } from "../base/redact.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import { uuidV7 } from "../base/uuid.ts";
import type { ThisMachine } from "../engine/machine.ts";
import type { Secrets } from "../base/secrets.ts";
import type { FoundTargets } from "../jobs/target_finder.ts";
import { Workspace } from "../jobs/workspace.ts";
import { DataFolder } from "../store/data_folder.ts";
import { openStore, type Store } from "../store/store.ts";
import type { Arguments } from "./arguments.ts";
import { ALLOW_NET, DATA_DIR, LOG_LEVEL } from "./flags/global.ts";
import { Interrupts } from "./terminal/interrupts.ts";
import { holderPlace } from "./holder_place.ts";
import { LogFile } from "./log_file.ts";
import type { Output } from "./terminal/output.ts";
import { readStdin } from "./terminal/read_stdin.ts";
import { thisTerminal } from "./terminal/this_terminal.ts";

type Env = Readonly<Record<string, string>>;

/** What all the commands of one process share. */
interface Shared {
  readonly env: Env;
  readonly folder: DataFolder;
  /** The module that the process started with, which its workers start with too. */
  readonly entry: string;
  readonly log: Log;
  readonly workspace: Workspace;
}

/** What a console has settled for each of its lines, so that none is planned or asked about again. */
export interface ConsoleScope {
  readonly found: FoundTargets;
  readonly secrets: Secrets & { whileAsking: <T>(ask: () => Promise<T>) => Promise<T>; askAhead(): Promise<void> };
  /** What is typed, through the one reader that the console has of its terminal. */
  readonly keys?: () => AsyncIterable<Uint8Array>;
}

/** What every command has: the workspace, the log, the terminal and signals. */
export class Cli implements Shared {
  /** Names the job of an action, and for the first of a process the log. */
  readonly runId: string;
  readonly out: Output;
  readonly env: Env;
  /** Idle until a job listens. */
  readonly interrupts = new Interrupts();
  readonly folder: DataFolder;
  readonly entry: string;
  readonly log: Log;
  readonly workspace: Workspace;
  readonly scope?: ConsoleScope;
  #warned = new Set<string>();

  private constructor(shared: Shared, runId: string, out: Output, scope?: ConsoleScope) {
    ({ env: this.env, folder: this.folder, entry: this.entry, log: this.log, workspace: this.workspace } = shared);
    this.runId = runId;
    this.out = out;
    this.scope = scope;
  }

  /** The process's own. */
  static open(args: Arguments, out: Output, env: Env, version: string, entry: string): Cli & Disposable {
    const folder = new DataFolder(args.get(DATA_DIR) ?? defaultDataDir(env));
    const runId = uuidV7();
    const logFile = new LogFile(folder, runId);
    const logFilter = args.getOrDefault(LOG_LEVEL);
    const writeLog = (line: string): void => {
      logFile.write(line);
      if (out.verbose) out.stderr.write(line);
    };
    const log = new Log(writeLog, logFilter, "cli");
    const workspace = new Workspace({
      env,
      folder,
      log,
      sandboxed: args.has(ALLOW_NET),
      openStore() {
        const store = openStore(folder, thisTerminal(out));
        out.deferWhile(() => store.database.blocksWriters);
        return store;
      },
      readStdin,
      holder: holderPlace({ version, entry, allowNet: args.all(ALLOW_NET).flat(), env }),
      workers: { entry, logFilter, writeLog },
    });
    const cli = new Cli({ env, folder, entry, log, workspace }, runId, out);
    cli.#logOpening(version);
    return Object.assign(cli, {
      [Symbol.dispose](): void {
        logFile[Symbol.dispose]();
        workspace[Symbol.dispose]();
      },
    });
  }

  /** One for a line of a console: a job of its own, in the same workspace. */
  forLine(out: Output, scope?: ConsoleScope): Cli {
    const cli = new Cli(this, uuidV7(), out, scope);
    cli.#warned = this.#warned;
    return cli;
  }

  get store(): Store {
    return this.workspace.store();
  }

  get machine(): ThisMachine {
    return this.workspace.machine;
  }

  /** Takes over the signals, so that work is given up in good order. */
  listenForInterrupts(): Interrupts {
    return this.interrupts.listen({ ...this.machine, underTaskRunner: "INIT_CWD" in this.env });
  }

  /** Says each thing once, however many jobs the command runs. */
  readonly warn = (message: string): void => {
    if (!this.#warned.has(message)) this.out.warn(message);
    this.#warned.add(message);
  };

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
