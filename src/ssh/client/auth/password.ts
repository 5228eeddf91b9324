import { AstuError } from "../../../base/error.ts";
import type { PasswordTurn } from "../../../base/password_guard.ts";
import type { AuthAttempt } from "./attempt.ts";

/** Sends the password, once. */
export async function tryPassword(attempt: AuthAttempt): Promise<boolean> {
  const claim = await claimPassword(attempt);
  if (!claim) return false;
  using turn = claim.turn;
  const reply = await attempt.ask(attempt.request("password", false, claim.password), "a password")
    .catch((thrown) => refusedByHangingUp(thrown));
  if (reply.kind === "failure") {
    turn.refused();
    attempt.setbacks.add("password refused");
  } else turn.accepted();
  // For this method, going on means choosing a new password.
  if (reply.kind === "continue") attempt.setbacks.add("password expired");
  return false;
}

/** The password and leave to send it, or nothing, with the reason among the attempt's setbacks. */
export async function claimPassword(
  attempt: AuthAttempt,
): Promise<{ password: string; turn: PasswordTurn } | undefined> {
  const { keyring, settings, transport, queue, setbacks } = attempt;
  const password = await queue(keyring.secrets.password(!settings.batchMode, `${settings.user}@${transport.peer}`));
  if (password === undefined) return void setbacks.add("no password");
  const turn = await keyring.passwords.turn(settings.user, `${transport.peer} ${settings.proxy}`, queue);
  if (typeof turn === "string") return void setbacks.add(`password ${turn}`);
  attempt.usedPassword = true;
  return { password, turn };
}

/** OpenSSH ends the connection in place of the last refusal that MaxAuthTries allows. */
export function refusedByHangingUp(thrown: unknown): { kind: "failure" } {
  if (thrown instanceof AstuError && thrown.code === "SSH_AUTH_FAILED") return { kind: "failure" };
  throw thrown;
}
