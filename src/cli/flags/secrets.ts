import { filePath, type FlagGroup, toggle } from "../flag.ts";
import { placed } from "./place.ts";

export const ASK_PASS = placed(
  "access.secrets.askPass",
  toggle({
    long: "ask-pass",
    setting: "value",
    settingYieldsTo: ["password-file"],
    help: "Ask at the terminal for the log-in password and any code, once",
  }),
);
export const PASSWORD_FILE = placed("access.secrets.passwordFile", {
  long: "password-file",
  setting: "path",
  settingYieldsTo: ["ask-pass"],
  value: "FILE",
  help: "Its first line is sent to hosts, to log in and for sudo, and is tried on keys",
  parse: filePath,
});
const PASSPHRASE_FILE = placed("access.secrets.passphraseFile", {
  long: "passphrase-file",
  setting: "path",
  value: "FILE",
  help: "Its first line unlocks keys, and is never sent to a host",
  parse: filePath,
});
/** It stands among the flags of the commands that have `--sudo`. */
export const ASK_SUDO_PASS = placed(
  "access.secrets.askSudoPass",
  toggle({ long: "ask-sudo-pass", help: "Ask at the terminal for sudo's password, once" }),
);

export const SECRET_FLAGS: FlagGroup = { title: "Passwords", flags: [ASK_PASS, PASSWORD_FILE, PASSPHRASE_FILE] };
