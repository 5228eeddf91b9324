import { plural } from "../../base/plural.ts";
import { within } from "../../base/time/awake_clock.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { Link } from "../../drivers/kept/link.ts";
import type { HolderCalls } from "../../drivers/kept/protocol.ts";
import { loginIn } from "../../targets/identity.ts";
import { targetMatcher } from "../../targets/matcher.ts";
import type { Resolved } from "../../targets/target.ts";
import { tableText } from "../../views/formats/table.ts";
import type { Cli } from "../cli.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { notEmpty, toggle, usage } from "../flag.ts";
import { holderSockets } from "../holder_place.ts";

const ANSWER_MS = 3000;
const COLUMNS = ["connection", "idle_s", "left_s", "holder_pid"];
const CLOSE = toggle({ long: "close", help: "Close them. A holder that has none left ends" });
const ONLY = {
  long: "target",
  short: "T",
  value: "TARGET",
  help: "Only those to these hosts; repeatable",
  parse: notEmpty,
};
const HOLD = toggle({ long: "hold", help: "Be the holder; astu starts one by itself" });

export const command: Command = {
  description: "List the connections that --keep or ControlPersist has kept and no job is using, or close them.",
  flagGroups: [{ title: "Flags", flags: [CLOSE, ONLY, HOLD] }],
  opensStoreItself: true,
  examples: ["astu run -T @web --keep 10m uptime", "astu connections", "astu connections --close -T web07"],
  async run(args, cli) {
    if (args.has(HOLD)) return await hold(cli);
    const matcher = args.has(ONLY) ? targetMatcher(args.all(ONLY)) : undefined;
    const records: { connection: string; idle_s: number; left_s: number; holder_pid?: number }[] = [];
    for (const path of await holderSockets(cli.env)) {
      const socket = await Deno.connect({ transport: "unix", path }).catch(() => undefined);
      using link = socket && new Link<HolderCalls>(socket, {});
      const { pid, connections = [] } = await within(ANSWER_MS, async () => await link?.call("list", null)) ?? {};
      const chosen = connections.filter(({ label, name }) =>
        !matcher || matcher.matches(hostIn(label!)) || matcher.matches(hostIn(label!, name))
      );
      if (args.has(CLOSE) && chosen.length > 0) await link!.call("drop", { labels: chosen.map(({ label }) => label!) });
      records.push(...chosen.map(({ label, idleMs, keepMs = 0 }) => ({
        connection: label!,
        idle_s: Math.floor(idleMs / 1000),
        left_s: args.has(CLOSE) ? 0 : Math.max(Math.ceil((keepMs - idleMs) / 1000), 0),
        holder_pid: pid,
      })));
    }
    const rows = records.map(({ connection, idle_s, left_s, holder_pid }) => [
      connection,
      ...[idle_s, left_s].map((seconds) => formatDuration(seconds * 1000)),
      String(holder_pid),
    ]);
    cli.out.show({
      text: (screen) =>
        args.has(CLOSE) ? [] : tableText({ header: ["connection", "idle", "left", "holder"], rows }, screen),
      data: () => ({ connections: records }),
      rows: () => ({ columns: COLUMNS, records }),
    });
    if (args.has(CLOSE)) cli.out.say(`Closed ${plural(records.length, "connection")}.\n`);
    return ExitCode.Ok;
  },
};

function hostIn(label: string, name?: string): Resolved {
  const host = name ?? label.slice(label.lastIndexOf("@") + 1, label.lastIndexOf(":")).replace(/^\[|\]$/g, "");
  return { kind: "ssh", host, ...loginIn(label) };
}

async function hold({ workspace, interrupts, machine }: Cli): Promise<ExitCode> {
  const path = await workspace.settings.holder!.socket(true);
  if (!path) throw usage("there is no private folder for the holder's socket", "Set XDG_RUNTIME_DIR to one.");
  using _listening = interrupts.listen({ ...machine, underTaskRunner: false });
  await (await import("../../jobs/held/holder.ts")).holdAt(path, workspace, interrupts.drain);
  return ExitCode.Ok;
}
