import { act } from "../../job/act.ts";
import type { Command } from "../../command.ts";
import { PULL_FLAGS, readPull, TRANSFER_DEFAULTS } from "../../flags/transfer.ts";

export const command: Command = {
  description: "Copy a file or folder from each target into DIR/HOST/, with its modes and times. " +
    "Each file is checked against the target's before it takes its place. " +
    "Nothing that a target sends can write outside its folder.",
  operands: { usage: "SRC DIR" },
  flagGroups: PULL_FLAGS,
  defaults: TRANSFER_DEFAULTS,
  examples: [
    "astu pull -T 'web[01-40]' /etc/os-release releases",
    "astu pull -f web.txt --sudo /var/log/nginx logs",
    "astu pull -f web.txt --glob '/var/log/app/*.log' logs",
    "echo syslog auth.log | astu pull -T db1 --sudo '/var/log/{param}' logs",
  ],
  run: (args, cli) => act({ name: "pull", ...readPull(args) }, args, cli),
};
