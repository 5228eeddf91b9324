import type { PasswordGuard } from "./password_guard.ts";

/**
 * Where a job gets what only its user knows. Each is asked for at most once a job, however many tasks want it, and is
 * kept nowhere but in memory. Nothing means that it cannot be had. Await these in a queue, as a person may be typing.
 */
export interface Secrets {
  /** Where several jobs share one password for sudo. */
  readonly sudoGuard?: PasswordGuard;
  /** For logging in. Without `mayAsk`, as under BatchMode, only what is at hand is given. */
  password(mayAsk?: boolean, login?: string): Promise<string | undefined>;
  sudoPassword(): Promise<string | undefined>;
  /** `attempt` counts from 0, and a later one says that the one before was wrong. It runs out after a few. */
  passphrase(keyFile: string, attempt: number, mayAsk?: boolean): Promise<string | undefined>;
  /** The answer to a host's own question, such as for a one-time code. */
  answer(question: string, echo: boolean): Promise<string | undefined>;
}

const nothing = (): Promise<undefined> => Promise.resolve(undefined);

export const NO_SECRETS: Secrets = { password: nothing, sudoPassword: nothing, passphrase: nothing, answer: nothing };

export type SecretName = Exclude<keyof Secrets, "sudoGuard">;

/** Secrets that another thread or process has, and is asked for by name. */
export function relayedSecrets(ask: (name: SecretName, args: unknown[]) => Promise<string | undefined>): Secrets {
  const relay = (name: SecretName) => (...args: unknown[]) => ask(name, args);
  return {
    password: relay("password"),
    sudoPassword: relay("sudoPassword"),
    passphrase: relay("passphrase"),
    answer: relay("answer"),
  };
}
