import { act } from "../../job/act.ts";
import type { Command } from "../../command.ts";
import { PUSH_FLAGS, readPush, TRANSFER_DEFAULTS } from "../../flags/transfer.ts";

export const command: Command = {
  description: "Copy files and folders to each target. Each is checked there before any takes its place, and an " +
    "unchanged one is skipped. A replaced file keeps its mode and owner. DEST is the copy's path; with a / at its " +
    "end, or several sources, it is the folder that they go into.",
  operands: { usage: "SRC... DEST" },
  flagGroups: PUSH_FLAGS,
  defaults: TRANSFER_DEFAULTS,
  examples: [
    "astu push -T 'web[01-40]' --sudo nginx.conf /etc/nginx/",
    "astu push -f web.txt --show freq site /srv/www",
    "astu push -f web.txt 'certs/{host}.pem' tls/cert.pem",
    "astu push -T db1 *.deb /tmp/",
    "astu push -T db1 --sudo --owner postgres --mode 600 server.key /etc/postgresql/",
  ],
  run: (args, cli) => act({ name: "push", ...readPush(args) }, args, cli),
};
