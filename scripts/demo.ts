/** `deno task demo`: starts 30 pretend hosts on loopback, and walks through `run`, `freq` and `diff`. */
import { styleText } from "node:util";
import { abortable } from "../src/base/time/abortable.ts";
import { shellQuote } from "../src/base/shell/shell_quote.ts";
import { startPretendFleet } from "./demo/pretend_fleet.ts";
import { FROM_SOURCE } from "./from_source.ts";
import { outputOf, runAttached } from "./process.ts";
import { runMain } from "./run_main.ts";

const PASSED_ON = ["PATH", "TERM", "LANG", "NO_COLOR", "NPM_CONFIG_REGISTRY"];
const RUN = ["run", "-T", "web[01-30]", "--confirm=30", "--show=none"];
/** Some hosts are down. */
const TASK_ERROR = 3;

const STEPS: readonly { readonly says: string; readonly words: readonly string[]; readonly code: number }[] = [
  {
    says: "Ask 30 hosts for their kernel. Two are slow, and two are down.",
    words: [...RUN, "uname -r"],
    code: TASK_ERROR,
  },
  { says: "Every result is stored. What did they say, and who?", words: ["freq", "stdout"], code: 0 },
  { says: "Now a file that should be the same everywhere.", words: [...RUN, "cat /etc/app.conf"], code: TASK_ERROR },
  { says: "Who differs, and how? A host's own name is no difference.", words: ["diff"], code: 0 },
];

async function awaitEnter(signal: AbortSignal): Promise<void> {
  if (!Deno.stdin.isTerminal() || !Deno.stdout.isTerminal()) return;
  Deno.stdout.writeSync(new TextEncoder().encode(styleText("dim", "\nPress Enter to go on. ")));
  await abortable(Deno.stdin.read(new Uint8Array(1024)), signal).catch(() => {});
}

await runMain(async () => {
  const interrupt = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => interrupt.abort());
  }
  await using resources = new AsyncDisposableStack();
  const home = await Deno.makeTempDir({ prefix: "astu-demo-" });
  resources.defer(() => Deno.remove(home, { recursive: true }));
  resources.use(await startPretendFleet(home));
  const env = {
    ...Object.fromEntries(Object.entries(Deno.env.toObject()).filter(([name]) => PASSED_ON.includes(name))),
    HOME: home,
    ASTU_DATA_DIR: `${home}/data`,
    // With another HOME, Deno would not find the packages that it has cached.
    DENO_DIR: JSON.parse(await outputOf([Deno.execPath(), "info", "--json"])).denoDir,
    DENO_NO_UPDATE_CHECK: "1",
  };

  // astu would copy a pipe to every task.
  const stdin = Deno.stdin.isTerminal() ? "inherit" : "null";

  console.log("30 pretend SSH hosts are on 127.0.0.1, with their keys in a temporary folder.");
  for (const [index, { says, words, code }] of STEPS.entries()) {
    if (index > 0) await awaitEnter(interrupt.signal);
    if (interrupt.signal.aborted) return 130;
    console.log(
      `\n${styleText("cyan", `# ${says}`)}\n${styleText("bold", `$ astu ${words.map(shellQuote).join(" ")}`)}`,
    );
    const exit = await runAttached([...FROM_SOURCE, ...words], { cwd: home, env, clearEnv: true, stdin });
    if (interrupt.signal.aborted) return 130;
    if (exit !== code) throw new Error(`astu ${words[0]} exited with ${exit}, where the demo expects ${code}`);
  }
  console.log("\nThat is all, and nothing is kept. For hosts of your own, see docs/guide.md.");
});
