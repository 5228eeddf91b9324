import manifest from "./deno.json" with { type: "json" };
import { main } from "./src/cli/main.ts";
import { WORKER_NAME } from "./src/jobs/worker_name.ts";
import type { Port } from "./src/engine/threads/messages.ts";

/** A compiled astu has no Deno beside it, so it is its own machines' gate. */
const GATE_FLAG = "--serve-as-vm-gate";
Object.assign(globalThis, { astuGateFlag: GATE_FLAG });

const scope = self as unknown as Port & { name?: string };

if (scope.name === WORKER_NAME) (await import("./src/jobs/task_worker.ts")).serveAsWorker(scope);
else if (Deno.build.standalone && Deno.args[0] === GATE_FLAG) {
  const { GATE_PARTS, relay } = await import("./src/vm/network/gate_program.ts");
  await relay(JSON.parse(Deno.args[1]), GATE_PARTS, () => console.log("ready"));
  Deno.exit();
} else await main(manifest.version, import.meta.url);
