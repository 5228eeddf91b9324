import { AstuError, systemReason } from "../../base/error.ts";
import { matchesList } from "../../base/pattern.ts";
import type { Condition, Criterion } from "./syntax/condition.ts";
import { invalidLine, type LineOrigin } from "./syntax/origin.ts";
import type { Values } from "./values.ts";
import { expandCommand, expandTokens, type LocalAccount, type Remote, tokensFor } from "./syntax/tokens.ts";

/** One reading of the files for one host. */
export interface Pass {
  /** As it was given. */
  readonly host: string;
  /** Set on the final pass, where `Host` lines match what the first pass made of the name. */
  readonly finalName?: string;
  /** What the lines so far have settled. */
  readonly values: Values;
  /** A jump host runs no command. */
  readonly isHop: boolean;
  /** Set by an included file that only this host reads, if it has a `Match final`. */
  wantsFinalPass?: boolean;
}

/** The host as far as a pass has settled it. */
export function remoteOf({ host, finalName, values }: Pass, account: LocalAccount): Remote {
  const named = values.hostName && expandTokens(values.hostName, (letter) => letter === "h" ? host : undefined);
  return {
    host,
    hostName: finalName ?? named ?? host,
    user: userOf(values, account),
    port: values.port ?? 22,
    hostKeyAlias: values.hostKeyAlias,
    proxyJump: values.proxyJump?.text,
  };
}

/** What the tokens of `Match exec` and `Include` stand for. There, `%k` falls back on the name after HostName. */
function remoteSoFar(pass: Pass, account: LocalAccount): Remote {
  const remote = remoteOf(pass, account);
  return { ...remote, hostKeyAlias: remote.hostKeyAlias ?? remote.hostName };
}

/** The tokens of User are filled in only after the last pass. */
function userOf({ user }: Values, { localUser }: LocalAccount): string {
  return typeof user === "object" ? user.text : user ?? localUser;
}

/** Decides `Host` and `Match` lines. */
export class Matcher {
  readonly #account: LocalAccount;
  /** A command is run once, so that the plan and the connection agree on where a name leads. */
  readonly #commandResults = new Map<string, boolean>();

  constructor(account: LocalAccount) {
    this.#account = account;
  }

  get commandsRun(): number {
    return this.#commandResults.size;
  }

  matches(condition: Condition, pass: Pass): boolean {
    if (condition.kind === "host") return matchesList(pass.finalName ?? pass.host, condition.patterns);
    return condition.criteria.every((criterion) =>
      this.#holds(criterion, condition.origin, pass) !== criterion.negated
    );
  }

  /** What the tokens of an `Include` stand for at this point. */
  remoteIn(pass: Pass): Remote {
    return remoteSoFar(pass, this.#account);
  }

  #holds({ attribute, argument, patterns }: Criterion, origin: LineOrigin, pass: Pass): boolean {
    switch (attribute) {
      case "all":
        return true;
      case "canonical":
      case "final":
        return pass.finalName !== undefined;
      case "host":
        return matchesList(remoteOf(pass, this.#account).hostName.toLowerCase(), patterns);
      case "originalhost":
        return matchesList(pass.host.toLowerCase(), patterns);
      case "user":
        return matchesList(userOf(pass.values, this.#account), patterns);
      case "localuser":
        return matchesList(this.#account.localUser, patterns);
      case "tagged":
        return matchesList(pass.values.tag ?? "", patterns);
      case "sessiontype":
        return matchesList(pass.isHop ? "none" : "exec", patterns);
      case "exec":
        return this.#succeeds(argument, origin, remoteSoFar(pass, this.#account));
      default:
        throw invalidLine(origin, `astu cannot decide Match ${attribute}`, "Pass -F with a file that does without it.");
    }
  }

  #succeeds(text: string, origin: LineOrigin, remote: Remote): boolean {
    const command = expandCommand({ ...origin, text }, tokensFor(this.#account, remote));
    let result = this.#commandResults.get(command);
    if (result === undefined) this.#commandResults.set(command, result = this.#run(command, origin));
    return result;
  }

  #run(command: string, origin: LineOrigin): boolean {
    const { env } = this.#account;
    const shell = env.SHELL || "/bin/sh";
    try {
      return new Deno.Command(shell, { args: ["-c", command], env, stdin: "null", stdout: "null", stderr: "null" })
        .outputSync().success;
    } catch (cause) {
      if (!(cause instanceof Deno.errors.NotCapable)) {
        throw invalidLine(origin, `cannot run Match exec: ${systemReason(cause)}`, `Check that ${shell} exists.`);
      }
      throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow running ssh_config's Match exec", {
        suggestion: `Add --allow-run=${shell} for ${origin.file}, line ${origin.line}, or pass -F none.`,
        cause,
      });
    }
  }
}
