import manifest from "./deno.json" with { type: "json" };
import { main } from "./src/cli/main.ts";

await main(manifest.version, import.meta.url);
