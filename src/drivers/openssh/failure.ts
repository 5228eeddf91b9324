import { AstuError, type ErrorCode } from "../../base/error.ts";
import { printableReply } from "../../ssh/client/failures.ts";

const NO_PROMPTS = "With --transport openssh nothing asks for a password or a passphrase: load the key with ssh-add.";
const REACH = "Check that the host is up, and that an SSH server listens there.";

/** The first that matches wins, as `ssh` follows a cause with its effects. */
const CAUSES: readonly (readonly [RegExp, ErrorCode, message: string, remedy: string])[] = [
  [/REVOKED HOST KEY|was revoked|revoked by file/, "SSH_HOST_KEY", "host key is revoked", "Give the host a new key."],
  [/in revoked keys file/, "CONFIG_INVALID", "cannot read RevokedHostKeys", "No host is trusted until it can be read."],
  [/KnownHostsCommand failed/, "SSH_HOST_KEY", "KnownHostsCommand failed", "It must exit with 0."],
  [/HOST IDENTIFICATION HAS CHANGED/, "SSH_HOST_KEY", "host key has changed", "Check the host from its console."],
  [
    /Host key verification failed/,
    "SSH_HOST_KEY",
    "host key is not known",
    "Record it with astu trust, repeating any -J, -F, --ssh-option and --known-hosts.",
  ],
  [/Permission denied \(|Too many authentication/, "SSH_AUTH_FAILED", "authentication failed", NO_PROMPTS],
  [
    /Could not resolve|service not known|name resolution/,
    "HOST_NOT_FOUND",
    "name does not resolve",
    "Check its spelling.",
  ],
  [
    /Bad configuration|Bad owner or permissions|bad configuration|line \d+:|jumphost loop/,
    "CONFIG_INVALID",
    "ssh refused its configuration",
    "Correct it.",
  ],
  [/timed out/, "SSH_TIMEOUT", "timed out connecting", REACH],
  [/Connection refused/, "SSH_CONNECTION_FAILED", "connection refused", REACH],
  [/No route to host/, "SSH_CONNECTION_FAILED", "no route to host", REACH],
  [/Network is unreachable/, "SSH_CONNECTION_FAILED", "network is unreachable", REACH],
  [
    /administratively prohibited/,
    "SSH_CONNECTION_FAILED",
    "a jump host does not allow forwarding",
    "Check its AllowTcpForwarding.",
  ],
  [/Unable to negotiate/, "SSH_CONNECTION_FAILED", "the host shares no algorithm with ssh", "Allow one in ssh_config."],
  [/not responding/, "SSH_CONNECTION_FAILED", "the host stopped answering", REACH],
  [
    /closed by|reset by|Broken pipe/,
    "SSH_CONNECTION_FAILED",
    "connection closed by the host",
    "Look in its server's log.",
  ],
];

/** What `ssh` said before it gave up, as the error that the built-in client would give. */
export function sshFailure(said: readonly string[], atJumpHost = false): AstuError {
  const cause = CAUSES.find(([pattern]) => said.some((line) => pattern.test(line)));
  const [pattern, code, message, remedy] = cause ?? [/$^/, "SSH_CONNECTION_FAILED", "ssh failed", "Try ssh -v."];
  const line = said.find((line) => pattern.test(line)) ?? said.at(-1);
  // A jump host's ssh relays these about the next host.
  const isOwn = atJumpHost && !said.some((line) => line.includes("open failed"));
  return new AstuError(code, isOwn && cause && !/closed|timed/.test(message) ? `a jump host: ${message}` : message, {
    suggestion: line ? `ssh said: "${printableReply(line)}". ${remedy}` : remedy,
  });
}
