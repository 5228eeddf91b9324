import { toAstuError } from "../../../base/error.ts";
import { sha1Hex } from "../../sha1.ts";
import { parseJump } from "../jump.ts";
import { invalidLine } from "./origin.ts";
import { isNone, type TokenText } from "../values.ts";

/** Who is running astu. */
export interface LocalAccount {
  readonly home: string;
  readonly localUser: string;
  readonly env: Readonly<Record<string, string>>;
}

/** The host that tokens stand for. */
export interface Remote {
  /** As it was given, before `HostName`. */
  readonly host: string;
  readonly hostName: string;
  readonly user: string;
  readonly port: number;
  readonly hostKeyAlias?: string;
  /** The value of ProxyJump. */
  readonly proxyJump?: string;
}

/** The value of the token `%letter`, if there is such a token here. */
export type Tokens = (letter: string) => string | undefined;

/** The tokens of ssh_config(5). Without a host, only those of this machine. */
export function tokensFor(account: LocalAccount, remote?: Remote): Tokens {
  return (letter) => {
    switch (letter) {
      case "d":
        return account.home;
      case "u":
        return account.localUser;
      case "i":
        return String(Deno.uid());
      case "l":
        return Deno.hostname();
      case "L":
        return Deno.hostname().split(".")[0];
      case "h":
        return remote?.hostName;
      case "n":
        return remote?.host;
      case "k":
        return remote?.hostKeyAlias ?? remote?.host;
      case "p":
        return remote?.port.toString();
      case "r":
        return remote?.user;
      case "j":
        return remote && lastJumpHost(remote);
      case "C":
        return remote && sha1Hex(Deno.hostname() + remote.hostName + remote.port + remote.user + lastJumpHost(remote));
    }
  };
}

function lastJumpHost({ proxyJump = "none" }: Remote): string {
  return isNone(proxyJump) ? "" : parseJump(proxyJump)?.at(-1)?.host ?? "";
}

/** Whether text has a token that stands for something of the host's. */
export function hasHostTokens(text: string): boolean {
  return /%[Chjknpr]/.test(text.replaceAll("%%", ""));
}

/** Fills in the `%` tokens. */
export function expandTokens(template: TokenText, tokens: Tokens): string {
  return template.text.replace(/%(.?)/gs, (_, letter: string) => tokenValue(letter, template, tokens));
}

/** Fills in the tokens of a shell command. They go in unquoted, and a target file may come from anyone. */
export function expandCommand(template: TokenText, tokens: Tokens): string {
  return expandTokens(template, (letter) => {
    const value = tokens(letter);
    if (!"hnkr".includes(letter) || /^(?!-)[\w.:@%+=,/-]*$/.test(value ?? "")) return value;
    throw invalidLine(template, "a host or user holds shell syntax, and this line would run it", "Check the targets.");
  });
}

/** Fills in the `%` tokens and `${VARIABLES}`. What is filled in is never read again. */
export function expandText(template: TokenText, tokens: Tokens, { env }: LocalAccount): string {
  return template.text.replace(/%(.?)|\$\{([^}]*)\}/gs, (_, letter: string | undefined, variable: string) => {
    if (letter !== undefined) return tokenValue(letter, template, tokens);
    if (Object.hasOwn(env, variable)) return env[variable];
    throw invalidLine(template, `the variable ${variable} is not set`, "Set it, or correct that line.");
  });
}

/** Fills in a leading `~` too. */
export function expandPath(template: TokenText, tokens: Tokens, account: LocalAccount): string {
  const [tilde, owner] = /^~([^/]*)/.exec(template.text) ?? [];
  if (tilde === undefined) return expandText(template, tokens, account);
  if (owner !== "" && owner !== account.localUser) {
    throw invalidLine(template, `astu cannot look up the home folder ~${owner}`, "Write the path in full.");
  }
  return account.home + expandText({ ...template, text: template.text.slice(tilde.length) }, tokens, account);
}

function tokenValue(letter: string, template: TokenText, tokens: Tokens): string {
  let value: string | undefined;
  try {
    value = letter === "%" ? "%" : tokens(letter);
  } catch (thrown) {
    throw toAstuError(thrown);
  }
  if (value !== undefined) return value;
  throw invalidLine(template, `the token %${letter} cannot be used here`, "Write %% for a percent sign.");
}
