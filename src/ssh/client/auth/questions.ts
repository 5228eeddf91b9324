import type { Buffer } from "node:buffer";
import type { PasswordTurn } from "../../../base/password_guard.ts";
import { encodeMessage, type WireReader } from "../../wire.ts";
import type { AuthAttempt, Setback } from "./attempt.ts";
import { claimPassword, refusedByHangingUp } from "./password.ts";
import { printableReply } from "../failures.ts";

const INFO_RESPONSE = 61;
/** Rounds and questions together. PAM's longest real conversations take about half as many. */
const MOST_STEPS = 16;

const PASSWORD = /passwor[dt]|mot de passe|contraseña|senha|wachtwoord|hasło|пароль|密码|パスワード/i;
const CODE = /one.time|\b([th]?otp|code|token|passcode)\b/i;
const CHANGE = /\b(new|old|current|retype)\b/i;

/** Keyboard-interactive (RFC 4256). Returns whether the host accepted it, and so may ask for it again. */
export async function tryQuestions(attempt: AuthAttempt): Promise<boolean> {
  const { settings, keyring, queue, setbacks } = attempt;
  // PAM may count a conversation that is broken off as a failure, so none is begun that is sure to be.
  if (setbacks.has("password refused") || setbacks.has("password withheld")) return false;
  if (keyring.passwords.refusedAnswers.has(loginOf(attempt))) {
    setbacks.add("answer refused");
    return false;
  }
  if (settings.batchMode && await queue(keyring.secrets.password(false)) === undefined) {
    setbacks.add("no password");
    return false;
  }
  using conversation = new Conversation(attempt);
  let message: Buffer | undefined = attempt.request("keyboard-interactive", "", "");
  while (message) {
    const reply = await attempt.ask(message, "answers to its questions")
      .catch((thrown) => conversation.hasAnswered ? refusedByHangingUp(thrown) : Promise.reject(thrown));
    if (reply.kind !== "continue") return conversation.end(reply.kind !== "failure");
    message = await conversation.respond(reply.fields);
  }
  return false;
}

function loginOf({ settings, transport }: AuthAttempt): string {
  return `${settings.user}@${transport.peer} ${settings.proxy}`;
}

/** One run of a host's questions. */
class Conversation implements Disposable {
  readonly #attempt: AuthAttempt;
  readonly #answered = new Set<string>();
  #turn?: PasswordTurn;
  #steps = 0;

  constructor(attempt: AuthAttempt) {
    this.#attempt = attempt;
  }

  get hasAnswered(): boolean {
    return this.#turn !== undefined || this.#answered.size > 0;
  }

  /** The answers to one round, or nothing to break off. */
  async respond(fields: WireReader): Promise<Buffer | undefined> {
    const [name, instruction, _language, count] = [fields.text(), fields.text(), fields.text(), fields.uint32()];
    if ((this.#steps += 1 + count) > MOST_STEPS) return this.#giveUp("endless questions");
    const answers: string[] = [];
    while (answers.length < count) {
      const [prompt, echo] = [fields.text(), fields.boolean()];
      // A user's or a host's name may hold any word.
      const words = prompt.replace(/\S+@\S+/g, "");
      const answer = !echo && PASSWORD.test(words) && !CODE.test(words)
        ? await this.#password(words)
        : await this.#answer([name, instruction, prompt].filter((text) => text.trim()).join("\n"), echo);
      if (answer === undefined) return undefined;
      answers.push(answer);
    }
    return encodeMessage(INFO_RESPONSE, count, ...answers);
  }

  end(accepted: boolean): boolean {
    if (accepted) this.#turn?.accepted();
    else if (this.hasAnswered) this.#refused();
    return accepted;
  }

  [Symbol.dispose](): void {
    this.#turn?.[Symbol.dispose]();
  }

  async #password(prompt: string): Promise<string | undefined> {
    if (CHANGE.test(prompt)) return this.#giveUp("password expired");
    if (this.#turn) return this.#refused();
    const claim = await claimPassword(this.#attempt);
    this.#turn = claim?.turn;
    return claim?.password;
  }

  async #answer(question: string, echo: boolean): Promise<string | undefined> {
    const { settings, keyring, queue, keys } = this.#attempt;
    // A job has one answer to each question, and being asked again means that it was wrong.
    if (this.#answered.has(question)) return this.#refused();
    const answer = settings.batchMode ? undefined : await queue(keyring.secrets.answer(question, echo));
    if (answer === undefined) {
      keys.notes.add(`The host asked: "${printableReply(question.trim().replace(/\s+/g, " "))}"`);
      return this.#giveUp("no answer");
    }
    this.#answered.add(question);
    return answer;
  }

  /** The host does not say which answer was wrong, so the password counts as refused if it was among them. */
  #refused(): undefined {
    this.#turn?.refused();
    if (this.#turn) this.#giveUp("password refused");
    if (this.#answered.size === 0) return;
    this.#attempt.keyring.passwords.refusedAnswers.add(loginOf(this.#attempt));
    this.#giveUp("answer refused");
  }

  #giveUp(setback: Setback): undefined {
    this.#attempt.setbacks.add(setback);
  }
}
