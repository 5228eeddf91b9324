import type { Sudo } from "../../actions/shell/sudo.ts";
import type { Arguments } from "../arguments.ts";
import { type Flag, type FlagGroup, notEmpty, toggle, usage } from "../flag.ts";
import { ASK_SUDO_PASS } from "./secrets.ts";

export const SUDO = toggle({ long: "sudo", help: "Do all of it as root, through sudo" });
export const SUDO_USER: Flag<string> = {
  long: "sudo-user",
  value: "USER",
  help: "Do it as this user, through sudo",
  parse(text) {
    if (/^(?:#\d+|[\p{L}\p{N}_][\p{L}\p{N}_.@$-]*)$/u.test(notEmpty(text))) return text;
    throw usage(`"${text}" is not a user's name`, "Give a name, or an ID as in '#1000'.");
  },
};

export const SUDO_FLAGS: FlagGroup = { title: "Sudo", flags: [SUDO, SUDO_USER, ASK_SUDO_PASS] };

/** Each of the flags asks for sudo. */
export function readSudo(args: Arguments): Sudo | undefined {
  return SUDO_FLAGS.flags.some((flag) => args.has(flag)) ? { user: args.get(SUDO_USER) } : undefined;
}
