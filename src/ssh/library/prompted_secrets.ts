import type { Secrets } from "../../base/secrets.ts";
import type { ConnectOptions, Prompt } from "./options.ts";

const PASSPHRASE_PROMPTS = 3;

/** The secrets in the options, and then whatever `prompt` answers. */
export function promptedSecrets({ password, passphrase, prompt }: ConnectOptions): Secrets {
  const ask = async (kind: Prompt["kind"], text: string, echo = false): Promise<string | undefined> =>
    await prompt?.({ kind, text: text.replace(/(?!\n)[\p{Cc}\p{Cf}]/gu, "?"), echo }) ?? undefined;
  const passwords = new Map<string, Promise<string | undefined>>();
  return {
    password(mayAsk = true, login = "") {
      if (password !== undefined || !mayAsk) return Promise.resolve(password);
      if (!passwords.has(login)) passwords.set(login, ask("password", `Password for ${login}:`));
      return passwords.get(login)!;
    },
    passphrase(key, attempt, mayAsk = true) {
      if (passphrase !== undefined && attempt === 0) return Promise.resolve(passphrase);
      if (!mayAsk || attempt >= PASSPHRASE_PROMPTS) return Promise.resolve(undefined);
      return ask("passphrase", `Passphrase for ${key}:`);
    },
    answer: (question, echo) => ask("question", question, echo),
    sudoPassword: () => Promise.resolve(undefined),
  };
}
