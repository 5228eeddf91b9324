import manifest from "./deno.json" with { type: "json" };
import { main } from "./src/cli/main.ts";
import { WORKER_NAME } from "./src/cli/worker_name.ts";
import type { Port } from "./src/engine/threads/messages.ts";

const scope = self as unknown as Port & { name?: string };

if (scope.name === WORKER_NAME) (await import("./src/cli/task_worker.ts")).serveAsWorker(scope);
else await main(manifest.version, import.meta.url);
