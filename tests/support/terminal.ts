import { join } from "node:path";
import { type Argv, outputOf } from "../../scripts/process.ts";
import type { Sandbox } from "./astu.ts";
import { until } from "./wait.ts";

export interface TerminalOptions {
  columns?: number;
  rows?: number;
  /** Laid over the sandbox's environment. */
  env?: Record<string, string>;
}

/** A command at a real terminal. */
export interface Terminal extends AsyncDisposable {
  /** Types text as it is. */
  type(text: string): Promise<void>;
  /** Presses keys by their tmux names: `Enter`, `C-c`, `C-d`. */
  press(...keys: string[]): Promise<void>;
  resize(columns: number, rows: number): Promise<void>;
  /** What a person would see, scrolled-off lines included. `colour` keeps the escape sequences. */
  screen(options?: { colour?: boolean }): Promise<string>;
  /** Waits until the screen matches, and gives the screen. */
  waitFor(pattern: RegExp): Promise<string>;
  /** Waits for the command to end. The screen can still be read afterwards. */
  exitCode(timeoutMs?: number): Promise<number>;
}

/**
 * The shell outlives a Ctrl-C, so that it can record the command's exit code. The title that it then sets travels
 * behind the command's output, so once tmux has the title, the screen is complete.
 */
const RECORD_EXIT = `trap : INT; "$@"; printf '\\033]2;exit %s\\007' "$?"; trap '' INT; exec sleep 3600`;

/** Runs a command in a tmux server of its own: `await using tty = await openTerminal(box, [...box.command, "jobs"])`. */
export async function openTerminal(box: Sandbox, argv: Argv, options: TerminalOptions = {}): Promise<Terminal> {
  const { columns = 100, rows = 30 } = options;
  const socket = join(await Deno.makeTempDir({ dir: box.root }), "tmux");
  const tmux = (...args: string[]) =>
    // tmux takes a word's final semicolon for the end of a command.
    outputOf(["tmux", "-u", "-f", "/dev/null", "-S", socket, ...args.map((arg) => arg.replace(/;$/, "\\;"))], {
      cwd: box.dir,
      clearEnv: true,
      env: { ...box.env, ...options.env },
    });
  await tmux("new-session", "-d", "-x", String(columns), "-y", String(rows), "sh", "-c", RECORD_EXIT, "sh", ...argv);

  const screen = async ({ colour = false } = {}) =>
    (await tmux("capture-pane", "-p", "-S", "-", ...(colour ? ["-e"] : []))).trimEnd();
  const awaiting = (what: unknown) => ({ describe: async () => `${what} on this screen:\n${await screen()}` });
  return {
    screen,
    type: async (text) => void await tmux("send-keys", "-l", "--", text),
    press: async (...keys) => void await tmux("send-keys", ...keys),
    resize: async (x, y) => void await tmux("resize-window", "-x", String(x), "-y", String(y)),
    waitFor: (pattern) =>
      until(async () => {
        const text = await screen();
        return text.search(pattern) !== -1 && text;
      }, awaiting(pattern)),
    exitCode: async (timeoutMs) => {
      const title = async () => /^exit (\d+)/.exec(await tmux("display-message", "-p", "#{pane_title}"));
      return Number((await until(title, { ...awaiting("the command to end"), timeoutMs }))[1]);
    },
    [Symbol.asyncDispose]: async () => void await tmux("kill-server"),
  };
}
