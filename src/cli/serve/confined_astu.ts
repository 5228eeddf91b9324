import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const MEMORY_KIB = 2 * 1024 * 1024;
const START = '[ -x /usr/bin/nice ] && exec /usr/bin/nice "$@"; exec "$@"';

/**
 * The words that start this astu again, behind whatever else the machine does, and with its memory and processor time
 * bounded even if the server dies. Unless it is compiled, which fixes its permissions, Deno also keeps it from the
 * network, from other programs, and from every file outside the data folder and its own code.
 */
export function confinedAstu(entry: string, dataDir: string, cpuSeconds: number): string[] {
  const limits = [`-c 0`, `-d ${MEMORY_KIB}`, ...(cpuSeconds > 0 ? [`-t ${cpuSeconds}`] : [])];
  // A limit that is already lower, or that the system lacks, is refused.
  const script = `${limits.map((limit) => `ulimit ${limit} 2>/dev/null; `).join("")}${START}`;
  return ["/bin/sh", "-c", script, "sh", Deno.execPath(), ...(Deno.build.standalone ? [] : denoWords(entry, dataDir))];
}

function denoWords(entry: string, dataDir: string): string[] {
  const main = fileURLToPath(entry);
  const code = dirname(main);
  const list = (...paths: string[]): string => paths.map((path) => path.replaceAll(",", ",,")).join();
  return [
    "run",
    "--quiet",
    "--no-prompt",
    ...(main.endsWith(".ts")
      ? [`--config=${join(code, "deno.json")}`]
      : ["--no-config", "--no-lock", "--no-npm", "--no-remote", "--v8-flags=--no-lazy"]),
    `--allow-read=${list(dataDir, code)}`,
    `--allow-write=${list(dataDir)}`,
    "--allow-env",
    "--allow-sys",
    main,
  ];
}
