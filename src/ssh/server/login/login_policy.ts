import { createHash, timingSafeEqual } from "node:crypto";
import { AstuError, toAstuError } from "../../../base/error.ts";
import { localUser } from "../../../base/local_user.ts";
import { type AuthorizedKey, parseAuthorizedKey, type Restrictions } from "./authorized_key.ts";
import { followAuthorizedKeys } from "./authorized_keys_file.ts";
import type { ForUsers, InteractiveAttempt, KeyAttempt, LoginAttempt, ServerOptions } from "../options.ts";
import type { LoginMethod } from "../events.ts";

const ANY_USER = "*";

/** Whom a server lets in. A callback's throw comes through. */
export interface LoginPolicy {
  readonly acceptsAll: boolean;
  readonly methods: readonly LoginMethod[];
  /** The terms on which the key may log in, if it may. */
  key(attempt: KeyAttempt): Promise<Restrictions | undefined>;
  password(attempt: LoginAttempt, password: string): Promise<boolean>;
  interactive(attempt: InteractiveAttempt): Promise<boolean>;
}

/** Checks the `auth` option, and makes its policy. */
export function makeLoginPolicy(auth: ServerOptions["auth"], report: (error: AstuError) => void): LoginPolicy {
  const given = typeof auth === "string" ? {} : auth ?? {};
  const { authorizedKeys, keys, passwords, keyboardInteractive } = given;
  const sources = [
    ...byUser(authorizedKeys).map(([user, path]) => ({ user, read: followAuthorizedKeys(path, report) })),
    ...byUser(typeof keys === "function" ? undefined : keys).map(([user, lines]) => {
      const listed = lines.map(listedKey);
      return { user, read: () => listed };
    }),
  ];
  const table = new Map(typeof passwords === "function" ? [] : Object.entries(passwords ?? {}));
  for (const [user, password] of table) {
    if (typeof password === "string" && password !== "") continue;
    throw usage(`auth.passwords has no password for ${user}`, "Give one that is not empty, or leave the user out.");
  }
  const possible: LoginMethod[] = [];
  if (authorizedKeys || keys) possible.push("publickey");
  if (keyboardInteractive) possible.push("keyboard-interactive");
  if (passwords) possible.push("password");
  const methods = given.methods ?? possible;
  const idle = methods.find((method) => !possible.includes(method));
  if (idle !== undefined) {
    throw usage(`auth.methods names "${idle}", but auth has nothing to check it with`, "Add that, or leave it out.");
  }
  return {
    acceptsAll: auth === "accept-all",
    methods,
    async key(attempt) {
      const entry = sources.filter(({ user }) => user === attempt.user || user === ANY_USER).flatMap(({ read }) =>
        read()
      )
        .find(({ fingerprint, admits }) => fingerprint === attempt.fingerprint && admits(attempt.address));
      return entry?.restrictions ?? (typeof keys === "function" && await keys(attempt) === true ? {} : undefined);
    },
    async password(attempt, password) {
      const matches = (expected: string | undefined): boolean =>
        timingSafeEqual(digest(password), digest(expected ?? "")) && Boolean(expected);
      if (typeof passwords !== "function") return matches(table.get(attempt.user));
      return await passwords({ ...attempt, password, matches }) === true;
    },
    interactive: async (attempt) => await keyboardInteractive?.(attempt) === true,
  };
}

function byUser<Keys extends string | readonly string[]>(given: ForUsers<Keys> | undefined): [string, Keys][] {
  if (given === undefined) return [];
  const isAlone = typeof given === "string" || Array.isArray(given);
  return isAlone ? [[localUser(Deno.env.toObject()), given as Keys]] : Object.entries(given);
}

function listedKey(entry: string, index: number): AuthorizedKey {
  const line = entry.trim();
  if (/^SHA256:[A-Za-z0-9+/]{43}$/.test(line)) return { fingerprint: line, restrictions: {}, admits: () => true };
  try {
    if (/[\r\n]/.test(line)) throw new Error("it has more than one line");
    return parseAuthorizedKey(line);
  } catch (thrown) {
    const message = `auth.keys[${index}] lets no one in: ${toAstuError(thrown).message}`;
    throw usage(message, "Give the line of a .pub file, or a fingerprint as ssh-keygen -l prints it.");
  }
}

/** Digests have one length, so comparing them does not give away the password's. */
function digest(text: string): Uint8Array {
  return createHash("sha256").update(text).digest();
}

function usage(message: string, suggestion: string): AstuError {
  return new AstuError("USAGE", message, { suggestion });
}

/** A policy that can be replaced. A log-in that the old one is still weighing is then refused. */
export class ReplaceablePolicy implements LoginPolicy {
  current: LoginPolicy;

  constructor(first: LoginPolicy) {
    this.current = first;
  }

  get acceptsAll(): boolean {
    return this.current.acceptsAll;
  }

  get methods(): readonly LoginMethod[] {
    return this.current.methods;
  }

  key(attempt: KeyAttempt): Promise<Restrictions | undefined> {
    return this.#unlessReplaced((policy) => policy.key(attempt), undefined);
  }

  password(attempt: LoginAttempt, password: string): Promise<boolean> {
    return this.#unlessReplaced((policy) => policy.password(attempt, password), false);
  }

  interactive(attempt: InteractiveAttempt): Promise<boolean> {
    return this.#unlessReplaced((policy) => policy.interactive(attempt), false);
  }

  async #unlessReplaced<T>(ask: (policy: LoginPolicy) => Promise<T>, refusal: T): Promise<T> {
    const asked = this.current;
    const given = await ask(asked);
    return asked === this.current ? given : refusal;
  }
}
