import { AuthAttempt, type Credentials } from "./attempt.ts";
import { tryKeys } from "./keys.ts";
import { tryPassword } from "./password.ts";
import { tryQuestions } from "./questions.ts";
import { authRefusal, outOfTries } from "./refusal.ts";
import type { Receiver, Transport } from "../transport.ts";

export type { Credentials };

/** Each goes as far as it can, and returns whether it is worth another turn. */
const METHODS = { "publickey": tryKeys, "keyboard-interactive": tryQuestions, "password": tryPassword };
/** A host that accepts everything and always wants more gets no further. */
const MOST_TURNS = 12;

/** Logs in to a host that is already trusted, and hands the transport to `next`. Returns what it logged in with. */
export async function authenticate(transport: Transport, credentials: Credentials, next: Receiver): Promise<string> {
  const attempt = new AuthAttempt(transport, credentials, next);
  const refusedBefore = attempt.refused.size;
  await attempt.exchange.start();
  try {
    await tryMethods(attempt);
  } catch (thrown) {
    // Dropbear hangs up without a word, so any end counts, as long as a new connection would get further.
    if (!attempt.exchange.hasEnded || attempt.refused.size === refusedBefore || attempt.usedPassword) throw thrown;
    throw outOfTries(attempt, thrown);
  }
  if (!attempt.succeeded) throw authRefusal(attempt);
  return attempt.passed.join(" and ");
}

async function tryMethods(attempt: AuthAttempt): Promise<void> {
  const { settings, setbacks, passed } = attempt;
  const left = new Set(settings.authMethods);
  let askedNone = false;
  for (let turn = 0; !attempt.succeeded; turn++) {
    if (turn === MOST_TURNS) setbacks.add("endless questions");
    if (setbacks.has("endless questions") || setbacks.has("password expired")) return;
    if (attempt.exchange.hasEnded && (setbacks.has("password refused") || setbacks.has("answer refused"))) return;
    const method = left.values().find((method) => attempt.takes(method));
    if (method !== "publickey" && !askedNone && passed.length === 0) {
      // `ssh` opens with this. Few hosts allow it, so asking only once the keys have failed saves a round trip.
      askedNone = true;
      await attempt.ask(attempt.request("none"), "no credentials");
    } else if (method === undefined) return;
    else if (!await METHODS[method](attempt)) left.delete(method);
  }
}
