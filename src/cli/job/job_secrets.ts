import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { PasswordGuard } from "../../base/password_guard.ts";
import type { Secrets } from "../../base/secrets.ts";
import { escapeLine } from "../../views/terminal/escape.ts";
import { TerminalPrompt } from "../../views/terminal/prompt.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";
import type { SecretSources } from "../../jobs/request.ts";

const PASSPHRASE_TRIES = 3;
const LONGEST_LINE = 4096;
const PASSWORD = "SSH password: ";
const SUDO_PASSWORD = "sudo password: ";

type FileFlag = "--password-file" | "--passphrase-file";

/** A job's secrets, from files or the terminal. One question is open at a time. */
export class JobSecrets implements Secrets {
  /** Set while something else draws on the terminal, to keep it away from a question. */
  whileAsking: <T>(ask: () => Promise<T>) => Promise<T> = (ask) => ask();
  /** Later jobs share it, so that a host which has refused the password is not sent it again. */
  sudoGuard = new PasswordGuard();
  readonly #sources: SecretSources;
  #cli: Cli;
  #asksForSudo: boolean;
  readonly #mayAsk: boolean;
  readonly #fileLines = new Map<FileFlag, Promise<string>>();
  readonly #answers = new Map<string, Promise<string | undefined>>();
  #lastQuestion: Promise<unknown> = Promise.resolve();

  /** One host may ask unbidden, as it would through `ssh`. One among many may not hold up the rest. */
  constructor(sources: SecretSources, targetCount: number, cli: Cli) {
    this.#sources = sources;
    this.#cli = cli;
    this.#asksForSudo = sources.askSudoPass === true;
    this.#mayAsk = sources.askPass === true || targetCount === 1;
  }

  /** From now on, questions are this command's, and its interrupt ends them. */
  serve(cli: Cli): void {
    this.#cli = cli;
  }

  /** Has sudo's password asked for anew when a host next wants it, unless a file gives it. */
  askForSudoAgain(): void {
    this.#asksForSudo ||= this.#sources.passwordFile === undefined;
    this.#answers.delete(SUDO_PASSWORD);
    this.sudoGuard = new PasswordGuard();
  }

  /** Asks for what the flags said to ask for, before any task starts. A dry run leaves a named pipe unread. */
  async askAhead(): Promise<void> {
    await this.#cli.interrupts.unlessInterrupted(this.#fromFile("--password-file"));
    await this.#cli.interrupts.unlessInterrupted(this.#fromFile("--passphrase-file"));
    const { askPass, askSudoPass } = this.#sources;
    if (!askPass && !askSudoPass) return;
    using terminal = TerminalPrompt.open(this.#cli.out.stderr);
    if (!terminal) throw usage(`--${askPass ? "ask-pass" : "ask-sudo-pass"} needs a terminal`, "Use --password-file.");
    if (askPass) await this.password();
    if (askSudoPass) await this.sudoPassword();
  }

  async password(mayAsk = true): Promise<string | undefined> {
    const atHand = await (this.#answers.get(PASSWORD) ?? this.#fromFile("--password-file"));
    return atHand ?? (mayAsk && this.#mayAsk ? await this.#ask(PASSWORD) : undefined);
  }

  sudoPassword(): Promise<string | undefined> {
    return this.#asksForSudo ? this.#ask(SUDO_PASSWORD) : this.#fromFile("--password-file");
  }

  async passphrase(keyFile: string, attempt: number, mayAsk = true): Promise<string | undefined> {
    const lines = [await this.#fromFile("--passphrase-file"), await this.#fromFile("--password-file")].filter(Boolean);
    const typed = attempt - lines.length;
    if (typed < 0) return lines[attempt];
    if (!mayAsk || typed >= PASSPHRASE_TRIES) return undefined;
    const again = typed > 0 ? ` (try ${typed + 1} of ${PASSPHRASE_TRIES})` : "";
    return await this.#ask(`Passphrase for ${escapeLine(keyFile)}${again}: `);
  }

  async answer(question: string, echo: boolean): Promise<string | undefined> {
    // The words are a host's, and must not pass for astu's own.
    const lines = question.trim().slice(-1000).split(/[\r\n]+/).map((line) => `A host asks: ${escapeLine(line)}`);
    return this.#mayAsk ? await this.#ask(`${lines.join("\n")} `, echo) : undefined;
  }

  #fromFile(flag: FileFlag): Promise<string | undefined> {
    const { passwordFile, passphraseFile } = this.#sources;
    const path = (flag === "--password-file" ? passwordFile : passphraseFile)?.replace(
      /^~(?=\/)/,
      () => this.#cli.env.HOME ?? "~",
    );
    if (path === undefined) return Promise.resolve(undefined);
    if (!this.#fileLines.has(flag)) this.#fileLines.set(flag, firstLine(path, flag));
    return this.#fileLines.get(flag)!;
  }

  /** An empty answer declines. */
  #ask(question: string, echo = false): Promise<string | undefined> {
    const { out, interrupts } = this.#cli;
    const ask = async (): Promise<string | undefined> => {
      using prompt = interrupts.drain.aborted ? undefined : TerminalPrompt.open(out.stderr);
      return prompt && (await this.whileAsking(() => prompt.askSecret(question, echo, interrupts.drain)) || undefined);
    };
    if (!this.#answers.has(question)) {
      const answer = this.#lastQuestion.then(ask);
      this.#answers.set(question, this.#lastQuestion = answer);
    }
    return this.#answers.get(question)!;
  }
}

/** It reads no further than it must, as the writer of a pipe may keep it open. */
async function firstLine(path: string, flag: FileFlag): Promise<string> {
  let line: string;
  try {
    using file = await Deno.open(path);
    const bytes = new Uint8Array(LONGEST_LINE);
    let filled = 0;
    for (let count; !bytes.includes(0x0a) && (count = await file.read(bytes.subarray(filled)));) filled += count;
    [line] = decodeText(bytes.subarray(0, filled)).split(/[\r\n]/, 1);
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) {
      throw new AstuError("PERMISSION_DENIED", `Deno's permissions do not allow reading ${path}`, {
        suggestion: `Give ${flag} a file or a named pipe outside /dev and /proc, which --allow-read covers.`,
      });
    }
    throw new AstuError("CONFIG_NOT_FOUND", `cannot read ${path}: ${systemReason(cause)}`, {
      suggestion: `Check the path after ${flag}. It must be a file or a named pipe.`,
    });
  }
  if (line === "") throw usage(`the first line of ${path} is empty`, `Put the secret for ${flag} there, alone.`);
  return line;
}
