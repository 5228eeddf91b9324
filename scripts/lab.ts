/** `deno task lab [--cluster] [COMMAND...]`: runs a command, or a shell, in a namespace like the tests'. */
import { runInLab } from "./lab/enter.ts";
import { setUp } from "./lab/set_up.ts";
import { callerDir, fromRoot } from "./root.ts";

const withCluster = Deno.args[0] === "--cluster";
const words = Deno.args.slice(Number(withCluster));
const prefix = withCluster ? [Deno.execPath(), "run", "--allow-all", fromRoot("scripts/lab/cluster/enter.ts")] : [];

await setUp();
Deno.exit(await runInLab([...prefix, ...(words.length > 0 ? words : [Deno.env.get("SHELL") ?? "sh"])], callerDir()));
