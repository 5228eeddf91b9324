/** `deno task lab [COMMAND...]`: runs a command, or a shell, in a namespace like the one that tests run in. */
import { runInLab } from "./lab/enter.ts";
import { setUp } from "./lab/set_up.ts";
import { callerDir } from "./root.ts";

await setUp();
Deno.exit(await runInLab(Deno.args.length > 0 ? Deno.args : [Deno.env.get("SHELL") ?? "sh"], callerDir()));
