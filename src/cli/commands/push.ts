import { pushAction } from "../../actions/push.ts";
import { act } from "../act.ts";
import type { Command } from "../command.ts";
import { readTransfer, TRANSFER_FLAGS } from "../flags/transfer.ts";

export const command: Command = {
  description: "Copy a file or folder to each target, with its modes and times. A file appears whole or not at all, " +
    "and an unchanged one is skipped. DEST is the copy's path; end it with / to put the copy inside it. " +
    "The default timeout is an hour.",
  operands: { usage: "SRC DEST" },
  flagGroups: TRANSFER_FLAGS,
  examples: [
    "astu push -T 'web[01-40]' --sudo nginx.conf /etc/nginx/",
    "astu push -f web.txt --show freq site /srv/www",
    "astu push -f web.txt 'certs/{host}.pem' tls/cert.pem",
    "ls *.deb | astu push -T db1 '{param}' /tmp/",
  ],
  run: (args, cli) => act(pushAction(readTransfer(args, "astu push -T HOST app.conf /etc/")), args, cli),
};
