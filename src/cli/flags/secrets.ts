import type { Arguments } from "../arguments.ts";
import { absolutePath } from "../../base/absolute_path.ts";
import type { SecretSources } from "../../library/stored_settings.ts";
import type { FlagGroup } from "../command.ts";
import { notEmpty, toggle } from "../flag.ts";

const ASK_PASS = toggle({ long: "ask-pass", help: "Ask at the terminal for the log-in password and any code, once" });
const PASSWORD_FILE = {
  long: "password-file",
  value: "FILE",
  help: "Its first line is sent to hosts, to log in and for sudo, and is tried on keys",
  parse: notEmpty,
};
const PASSPHRASE_FILE = {
  long: "passphrase-file",
  value: "FILE",
  help: "Its first line unlocks keys, and is never sent to a host",
  parse: notEmpty,
};
/** It stands among the flags of the commands that have `--sudo`. */
export const ASK_SUDO_PASS = toggle({ long: "ask-sudo-pass", help: "Ask at the terminal for sudo's password, once" });

export const SECRET_FLAGS: FlagGroup = { title: "Passwords", flags: [ASK_PASS, PASSWORD_FILE, PASSPHRASE_FILE] };

/** What the flags say, over what a resumed job said before. */
export function readSecretSources(args: Arguments, before: SecretSources = {}): SecretSources {
  const file = args.get(PASSPHRASE_FILE);
  return { ...readPasswordSources(args, before), passphraseFile: file ? absolutePath(file) : before.passphraseFile };
}

function readPasswordSources(args: Arguments, before: SecretSources): SecretSources {
  args.atMostOne(ASK_PASS, PASSWORD_FILE);
  const file = args.get(PASSWORD_FILE);
  if (file) return { passwordFile: absolutePath(file), askSudoPass: args.has(ASK_SUDO_PASS) };
  const askSudoPass = args.has(ASK_SUDO_PASS) || before.askSudoPass;
  return args.has(ASK_PASS) ? { askPass: true, askSudoPass } : { ...before, askSudoPass };
}
