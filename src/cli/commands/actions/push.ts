import { act, prepare } from "../../job/act.ts";
import { launch } from "../../job/launch.ts";
import type { Command } from "../../command.ts";
import { DRY_RUN } from "../../flags/launch.ts";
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
    "astu push -T @web --sudo --template app.conf.in /etc/app.conf --diff",
    "astu push -T db1 *.deb /tmp/",
    "astu push -T db1 --sudo --owner postgres --mode 600 server.key /etc/postgresql/",
  ],
  async run(args, cli) {
    const request = { name: "push", ...readPush(args) } as const;
    if (!request.diff) return await act(request, args, cli);
    const { pushDiffReport } = await import("../../job/push_diff.ts");
    return await launch(
      async () => {
        const proposal = await prepare(request, args, cli, {
          withDefaults: (pace) => ({ ...pace, rollout: undefined }),
        });
        if (typeof proposal === "number") return proposal;
        return { ...proposal, unasked: !args.has(DRY_RUN), ownReport: () => pushDiffReport(cli, proposal.job.id) };
      },
      args,
      cli,
    );
  },
};
