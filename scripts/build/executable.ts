import { dirname, join } from "node:path";
import { bundle } from "./bundle.ts";
import { compile, RuntimeUnavailable } from "./compile.ts";
import { pack } from "./pack.ts";
import { preludeFor, type UpdateSource } from "./update_source.ts";

export interface BuildOptions {
  readonly output: string;
  readonly target: string;
  /** How long Deno has to fetch its runtime and compile. */
  readonly timeoutMs: number;
  readonly updates?: UpdateSource;
  /** Is told why the executable is packed and not compiled. */
  readonly onPacking?: (reason: string) => void;
  /** Is given the new executable before it replaces the old, which stays if this throws. */
  readonly verify?: (executable: string) => Promise<void>;
}

/** Writes the single executable, and says which form it has. */
export async function buildExecutable(options: BuildOptions): Promise<"compiled" | "packed"> {
  const { output, target, timeoutMs, updates } = options;
  await Deno.mkdir(dirname(output), { recursive: true });
  // Beside the output, so that one rename replaces it, even while it runs.
  const staging = await Deno.makeTempDir({ dir: dirname(output), prefix: ".building-" });
  try {
    await bundle(join(staging, "bundle"));
    if (updates) await Deno.writeTextFile(join(staging, "bundle/prelude.js"), preludeFor(updates), { append: true });
    const executable = join(staging, target.includes("windows") ? "astu.exe" : "astu");
    const form = await compile(staging, executable, target, timeoutMs).then(
      () => "compiled" as const,
      async (error) => {
        if (!(error instanceof RuntimeUnavailable)) throw error;
        const reason = `Deno's runtime for ${target} cannot be downloaded (${error.message})`;
        if (target !== Deno.build.target) {
          throw new RuntimeUnavailable(
            `${reason}\n  The packed form holds this machine's Deno, so build on the other platform.`,
          );
        }
        options.onPacking?.(reason);
        await pack(staging, executable);
        return "packed" as const;
      },
    );
    await options.verify?.(executable);
    await Deno.rename(executable, output);
    return form;
  } finally {
    await Deno.remove(staging, { recursive: true });
  }
}
