import { drainScript } from "../../base/shell/drain_script.ts";
import { AstuError, type Failure } from "../../base/error.ts";
import { PasswordGuard } from "../../base/password_guard.ts";
import { type Exit, type Session, type Streams, UNHEARD } from "../../drivers/driver.ts";
import { type SudoContext, WrapperHandshake } from "./handshake.ts";
import { MarkerReader, type Started } from "./marker_reader.ts";
import { type Sudo, sudoCommandLine, sudoFailure } from "./sudo.ts";
import { END_WATCH, START_WATCHER, watcherHasFired } from "./watcher.ts";

/** POSIX shell code for a wrapper to run. `$astu_shell` and `$astu_home` are those of the user who logged in. */
export interface Program {
  /** Runs first, with its output unseen. If it exits, nothing has run, and that is an error. */
  readonly setUp?: string;
  /** What each exit code of `setUp` means. */
  readonly failures?: Readonly<Record<number, Failure>>;
  /** Has the task's streams, and gives the exit code. */
  readonly body: string;
  /** Runs after the body, unless that is killed. */
  readonly cleanUp?: string;
}

/** Reads a script from stdin up to an empty line, and no further. Half a script is never run. */
const LOADER = 'echo "$1:ready" >&2; astu_code=; while IFS= read -r astu_line || exit 1; [ -n "$astu_line" ]; ' +
  'do astu_code=$astu_code$astu_line; done; eval "$(printf %b "$astu_code")"';

const HAND_OVER_MS = 4000;

/**
 * Runs programs on a target, under sudo or not. The command line is a fixed loader with no backslash, `!` or line end,
 * which fish and csh read as sh does. The program follows on stdin, and so is in no process list.
 */
export class Wrapper {
  readonly #id = `astu-${crypto.randomUUID().slice(-12)}`;
  /** The tasks of a job share one wrapper, and so this. */
  readonly #guard = new PasswordGuard();
  readonly #sudo?: Sudo;
  readonly #pty: boolean;

  constructor(sudo: Sudo | undefined, pty = false) {
    this.#sudo = sudo;
    this.#pty = pty;
  }

  /** The command line, and under it the script that follows. */
  preview(program: Program): string {
    return `${this.#commandLine()}\n${this.#script(program)}`;
  }

  /** As `Session.exec`. It throws where sudo or the set-up kept the body from running. */
  async run(session: Session, program: Program, task: SudoContext, io: Streams, signal: AbortSignal): Promise<Exit> {
    const handshake = new WrapperHandshake(task.secrets?.sudoGuard ?? this.#guard);
    const stdout = new MarkerReader(this.#id, "stdout", handshake.hear, io.stdout);
    const stderr = new MarkerReader(this.#id, "stderr", handshake.hear, io.stderr);
    signal.addEventListener("abort", handshake.end);
    const exit = await session.exec(this.#commandLine(), {
      stdin: handshake.input(this.#script(program), this.#pty, io.stdin, task),
      stdout: stdout.take,
      stderr: stderr.take,
      pty: this.#pty,
      ending: io.ending && this.#sudo
        ? { ...io.ending, handOver: () => this.#handOver(session, handshake.started!, task) }
        : io.ending,
      willSend: () => io.willSend(),
    }, signal).finally(() => {
      signal.removeEventListener("abort", handshake.end);
      handshake.end();
    });

    const { started, password } = handshake;
    if (exit.kind === "killed" && this.#sudo) {
      if (!handshake.scriptSent) return { kind: "killed", confirmed: true };
      return { ...exit, confirmed: exit.confirmed && !!started && await watcherHasFired(session, started.watcher) };
    }
    if (started || exit.kind !== "exited") return exit;
    // A terminal may have echoed the password.
    const said = (stdout.preamble + stderr.preamble).split(/\r*\n/).filter((line) => line && line !== password);
    if (said.length > 0) await io.stderr(new TextEncoder().encode(`${said.join("\n")}\n`));
    if (handshake.failure) throw handshake.failure;
    if (this.#sudo && !handshake.ready) throw sudoFailure(handshake, exit.code, said.join("\n"));
    const { code, message, suggestion } = (handshake.ready && program.failures?.[exit.code]) || NOT_STARTED;
    throw new AstuError(code, message, { suggestion });
  }

  /** Only sudo can reach the output of what runs under sudo. */
  async #handOver(session: Session, { leader, server }: Started, task: SudoContext): Promise<void> {
    const body = drainScript({ session: leader, reader: String(server) });
    await this.run(session, { body }, task, UNHEARD, AbortSignal.timeout(HAND_OVER_MS));
  }

  #commandLine(): string {
    const loader = this.#pty ? `stty -echo; ${LOADER}` : LOADER;
    if (!this.#sudo) return `exec /bin/sh -c '${loader}' astu ${this.#id}`;
    return sudoCommandLine(this.#sudo, this.#id, loader);
  }

  #script({ setUp, body, cleanUp }: Program): string {
    const go = `echo "$1:go:${this.#sudo ? "$astu_watcher:${astu_leader##* }:$6" : "0:0:0"}"`;
    const after = [this.#sudo && END_WATCH, cleanUp].filter(Boolean).join("\n");
    return [
      "astu_shell=${3-$SHELL} astu_home=${4-$HOME}",
      setUp,
      // The shell must outlast a command that tidies up after SIGTERM.
      after && "astu_termed=; trap astu_termed=1 TERM",
      this.#sudo && START_WATCHER,
      this.#pty ? `${go}:stdout` : `${go}:stderr >&2; ${go}:stdout`,
      // A shell that waits would add its own words to stderr, such as "Killed".
      after ? `exec 9>&2 2>/dev/null\n(\nexec 2>&9 9>&-\n${body}\n)\nastu_code=$?\n${after}\nexit $astu_code` : body,
    ].filter(Boolean).join("\n");
  }
}

const NOT_STARTED: Failure = {
  code: "COMMAND_FAILED",
  message: "the target's shell ended before it ran the command",
  suggestion: "The account must be able to run /bin/sh. 'astu output stderr' shows what it said.",
};
