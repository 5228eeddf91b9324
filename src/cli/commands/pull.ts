import { pullAction } from "../../actions/pull.ts";
import { act } from "../act.ts";
import type { Command } from "../command.ts";
import { readTransfer, TRANSFER_FLAGS } from "../flags/transfer.ts";

export const command: Command = {
  description: "Copy a file or folder from each target into DIR/TARGET/, with its modes and times. " +
    "Nothing that a target sends can write outside its folder. The default timeout is an hour.",
  operands: { usage: "SRC DIR" },
  flagGroups: TRANSFER_FLAGS,
  examples: [
    "astu pull -T 'web[01-40]' /etc/os-release releases",
    "astu pull -f web.txt --sudo /var/log/nginx logs",
    "echo syslog auth.log | astu pull -T db1 --sudo '/var/log/{param}' logs",
  ],
  run: (args, cli) => act(pullAction(readTransfer(args, "astu pull -T HOST /var/log/syslog logs")), args, cli),
};
