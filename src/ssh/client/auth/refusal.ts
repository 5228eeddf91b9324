import { AstuError } from "../../../base/error.ts";
import { MOST_UNPROVEN_TRIES } from "../../../base/password_guard.ts";
import type { AuthAttempt } from "./attempt.ts";
import { printableReply } from "../failures.ts";

const KEYS_NAMED = 6;

/** The error of a log-in that has run out of things to try. */
export function authRefusal(attempt: AuthAttempt): AstuError {
  const { settings, transport, keys, tried, offered = [] } = attempt;
  const login = `${settings.user}@${transport.peer}`;
  const refused = [...tried.values()].filter((source) => source !== undefined);
  const others = refused.length > KEYS_NAMED ? ` and ${refused.length - KEYS_NAMED} more` : "";
  const [problem, remedy] = diagnose(attempt, login, refused.length > 0);
  const sentences = [
    refused.length > 0 && `${login} refused ${refused.slice(0, KEYS_NAMED).join(", ")}${others}.`,
    remedy,
    offered.some((method) => method.startsWith("gssapi")) && "It offers Kerberos, which needs --transport openssh.",
    ...keys.notes,
  ];
  const remark = attempt.certificateExpired
    ? " (a certificate has expired)"
    : keys.skippedEncrypted
    ? " (an encrypted key was skipped)"
    : "";
  return new AstuError("SSH_AUTH_FAILED", `authentication failed: ${problem}${remark}`, {
    suggestion: sentences.filter(Boolean).join(" "),
  });
}

/** The error of a host that hung up with things left to try, which a new connection can go on with. */
export function outOfTries({ settings, transport, refused }: AuthAttempt, cause: unknown): AstuError {
  return new AstuError("SSH_AUTH_FAILED", "authentication failed: too many keys were refused", {
    suggestion: `${settings.user}@${transport.peer} refused ${refused.size} keys and hung up. ` +
      "Name the right key with -i or IdentityFile, so that it is offered first.",
    details: { moreKeys: true },
    cause,
  });
}

function diagnose(attempt: AuthAttempt, login: string, keysRefused: boolean): [problem: string, remedy: string] {
  const { setbacks, settings, passed, offered = [] } = attempt;
  if (setbacks.has("password expired")) {
    return ["the host wants the password changed", `Change it by logging in to ${login} with ssh.`];
  }
  if (setbacks.has("endless questions")) {
    return ["the host asks questions without end", `See what ${login} asks by logging in with ssh.`];
  }
  if (setbacks.has("answer refused")) {
    const what = setbacks.has("password refused") ? "the password or an answer" : "an answer";
    return [`${what} was refused`, "A job asks each question once, and a one-time code may be good for one host only."];
  }
  if (setbacks.has("password refused")) {
    return ["the password was refused", `Check the password and the user (-l), and that ${login} may use a password.`];
  }
  if (setbacks.has("password withheld")) {
    return [
      `the password was not tried, after ${MOST_UNPROVEN_TRIES} failures on other hosts`,
      "More tries could lock the account. Check the password, or leave out the hosts that refused it.",
    ];
  }
  const batch = settings.batchMode ? " BatchMode is set, so nothing is asked during a log-in." : "";
  if (setbacks.has("no answer")) {
    return ["the host asks a question", `Answer it at a terminal, with --ask-pass.${batch}`];
  }
  const password = setbacks.has("no password") ? ` For a password, use --ask-pass or --password-file.${batch}` : "";
  const barred = offered.filter((method) => /^(publickey|password|keyboard-interactive)$/.test(method))
    .some((method) => !settings.authMethods.some((allowed) => allowed === method));
  const asks = `${login} asks for: ${printableReply(offered.join(", ")) || "nothing"}.` +
    (barred ? ` The settings allow only: ${settings.authMethods.join(", ") || "nothing"}.` : "");
  if (passed.length > 0) {
    return ["the host wants a second factor", `It accepted ${passed.join(" and ")}. ${asks}${password}`];
  }
  if (!attempt.takes("publickey")) return ["the host does not accept keys", asks + password];
  if (!settings.authMethods.includes("publickey")) return ["keys are turned off for the host", asks + password];
  if (!keysRefused) return ["no usable key", `Name a key with -i, or load one with ssh-add.${password}`];
  return ["no key was accepted", `Check the user (-l), the key (-i) and its authorized_keys.${password}`];
}
