import type { Secrets } from "../../base/secrets.ts";

/** `Secrets` for hosts that may be under BatchMode, where `mayAsk` is false: only what is at hand may be used. */
export interface LoginSecrets extends Secrets {
  password(mayAsk?: boolean): Promise<string | undefined>;
  passphrase(keyFile: string, attempt: number, mayAsk?: boolean): Promise<string | undefined>;
}
