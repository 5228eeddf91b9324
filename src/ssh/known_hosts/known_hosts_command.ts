import { abortable } from "../../base/time/abortable.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { plainKey } from "../certificate.ts";
import { printableReply } from "../client/failures.ts";
import type { KnownHostsCommand } from "../config/host_settings.ts";
import { fingerprint, type PublicKey } from "../keys/public_key.ts";

/** What a KnownHostsCommand prints for a name: before the handshake, or about the key that the host has shown. */
export async function runKnownHostsCommand(
  command: KnownHostsCommand,
  name: string,
  key: PublicKey | undefined,
  signal: AbortSignal,
): Promise<string> {
  const { program } = command;
  const args = command.argumentsFor({
    H: name,
    I: key ? "HOSTNAME" : "ORDER",
    t: key?.type ?? "NONE",
    f: key ? fingerprint(plainKey(key)) : "NONE",
    K: key?.blob.toString("base64") ?? "NONE",
  });
  let child: Deno.ChildProcess;
  try {
    child = new Deno.Command(program, { args, stdin: "null", stdout: "piped", stderr: "piped", signal }).spawn();
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) {
      throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow running KnownHostsCommand", {
        suggestion: `Add --allow-run=${program}.`,
        cause,
      });
    }
    throw new AstuError("CONFIG_INVALID", "cannot start KnownHostsCommand", {
      suggestion: `Check that ${program} is a program that you may run (${systemReason(cause)}).`,
      cause,
    });
  }
  const { success, code, stdout, stderr } = await abortable(child.output(), signal);
  if (success) return decodeText(stdout);
  const said = new TextDecoder().decode(stderr).trim().split("\n").at(-1);
  throw new AstuError("SSH_HOST_KEY", "KnownHostsCommand failed", {
    suggestion: `${program} exited with ${code}${said ? `, and said: "${printableReply(said)}"` : ""}. ` +
      `It must exit with 0, even where it knows no key for ${name}.`,
  });
}
