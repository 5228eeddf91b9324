import { decodeText } from "../base/decode_text.ts";
import { AstuError, systemReason } from "../base/error.ts";
import type { Secrets } from "../base/secrets.ts";
import { escapeLine } from "../views/escape.ts";
import { Prompt } from "../views/prompt.ts";
import type { Cli } from "./cli.ts";
import { usage } from "./flag.ts";
import type { SecretSources } from "./flags/secrets.ts";

const PASSPHRASE_TRIES = 3;

/** A job's secrets, from the password file or the terminal. One question is open at a time. */
export class JobSecrets implements Secrets {
  /** Set while something else draws on the terminal, to keep it away from a question. */
  whileAsking: <T>(ask: () => Promise<T>) => Promise<T> = (ask) => ask();
  readonly #sources: SecretSources;
  readonly #cli: Cli;
  readonly #mayAsk: boolean;
  readonly #fromFile?: string;
  readonly #answers = new Map<string, Promise<string | undefined>>();
  #lastQuestion: Promise<unknown> = Promise.resolve();

  /** One host may ask unbidden, as it would through `ssh`. One among many may not hold up the rest. */
  constructor(sources: SecretSources, targetCount: number, cli: Cli) {
    this.#sources = sources;
    this.#cli = cli;
    this.#mayAsk = sources.askPass === true || targetCount === 1;
    this.#fromFile = sources.passwordFile && firstLine(sources.passwordFile.replace(/^~(?=\/)/, cli.env.HOME ?? "~"));
  }

  /** Asks for what the flags said to ask for, before any task starts. */
  async askAhead(): Promise<void> {
    const { askPass, askSudoPass } = this.#sources;
    if (!askPass && !askSudoPass) return;
    using terminal = Prompt.open(this.#cli.out.stderr);
    if (!terminal) throw usage(`--${askPass ? "ask-pass" : "ask-sudo-pass"} needs a terminal`, "Use --password-file.");
    if (askPass) await this.password();
    if (askSudoPass) await this.sudoPassword();
  }

  async password(): Promise<string | undefined> {
    return this.#fromFile ?? (this.#mayAsk ? await this.#ask("SSH password: ") : undefined);
  }

  async sudoPassword(): Promise<string | undefined> {
    if (this.#sources.askSudoPass) return await this.#ask("sudo password: ");
    return this.#fromFile;
  }

  async passphrase(keyFile: string, attempt: number): Promise<string | undefined> {
    const typed = this.#fromFile === undefined ? attempt : attempt - 1;
    if (typed < 0) return this.#fromFile;
    if (typed >= PASSPHRASE_TRIES) return undefined;
    const again = typed > 0 ? ` (try ${typed + 1} of ${PASSPHRASE_TRIES})` : "";
    return await this.#ask(`Passphrase for ${escapeLine(keyFile)}${again}: `);
  }

  async answer(question: string, echo: boolean): Promise<string | undefined> {
    // The words are a host's, and must not pass for astu's own.
    return this.#mayAsk
      ? await this.#ask(`A host asks: ${escapeLine(question.trim().slice(0, 300))} `, echo)
      : undefined;
  }

  /** An empty answer declines. */
  #ask(question: string, echo = false): Promise<string | undefined> {
    const { out, interrupts } = this.#cli;
    const ask = async (): Promise<string | undefined> => {
      using prompt = interrupts.drain.aborted ? undefined : Prompt.open(out.stderr);
      return prompt && (await this.whileAsking(() => prompt.askSecret(question, echo, interrupts.drain)) || undefined);
    };
    if (!this.#answers.has(question)) {
      const answer = this.#lastQuestion.then(ask);
      this.#answers.set(question, this.#lastQuestion = answer);
    }
    return this.#answers.get(question)!;
  }
}

function firstLine(path: string): string {
  let line: string;
  try {
    [line] = decodeText(Deno.readFileSync(path)).split(/[\r\n]/, 1);
  } catch (cause) {
    throw new AstuError("CONFIG_NOT_FOUND", `cannot read ${path}: ${systemReason(cause)}`, {
      suggestion: "Check the path after --password-file. It must be a file or a named pipe.",
    });
  }
  if (line === "") throw usage(`the first line of ${path} is empty`, "Put the password there, alone.");
  return line;
}
