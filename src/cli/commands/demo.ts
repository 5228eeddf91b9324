import manifest from "../../../deno.json" with { type: "json" };
import { Cli } from "../cli.ts";
import type { Command } from "../command.ts";
import { LOG_LEVEL } from "../flags/global.ts";
import { parseCommandLine } from "../parse_command_line.ts";

const PASSED_ON = ["PATH", "TERM", "LANG", "NO_COLOR", "INIT_CWD"];
const INTRODUCTION = `These 30 hosts are pretend: they are on 127.0.0.1, run nothing, and go when you leave. Try:
  uname -r
  cat /etc/app.conf
  :only variant 1
  df --output=pcent / | tail -1
:help lists the rest, and Ctrl-D leaves.

`;

export const command: Command = {
  description: "Open the console on 30 pretend hosts, some of them odd, slow or down. It uses none of your keys, " +
    "hosts or results.",
  flagGroups: [],
  defaults: new Map([[LOG_LEVEL, "off"]]),
  formats: ["text"],
  opensStoreItself: true,
  examples: ["astu demo", "echo 'uname -r' | astu demo"],
  async run(_args, { env: own, out, entry }) {
    const { startPretendFleet } = await import("../demo/pretend_fleet.ts");
    await using resources = new AsyncDisposableStack();
    const home = await Deno.makeTempDir({ prefix: "astu-demo-" });
    resources.defer(() => Deno.remove(home, { recursive: true }));
    resources.use(await startPretendFleet(home));
    const passed = Object.entries(own).filter(([name]) => PASSED_ON.includes(name));
    const env = { ...Object.fromEntries(passed), HOME: home, ASTU_DATA_DIR: `${home}/data`, ASTU_CONFIG: "none" };
    const words = ["console", "-T", "web[01-30]", "--confirm=30", "--keep-going", "-F", `${home}/.ssh/config`];
    const { args, command, error } = await parseCommandLine(words, env);
    if (error) throw error;
    const cli = resources.use(Cli.open(args, out, env, manifest.version, entry));
    out.say(INTRODUCTION);
    return await command!.run(args, cli);
  },
};
