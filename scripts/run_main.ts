/** Runs a script's work and exits with its code. A failure is told as its message: a stack would bury the cause. */
export async function runMain(work: () => Promise<number | void>): Promise<never> {
  try {
    Deno.exit(await work() ?? 0);
  } catch (error) {
    console.error(`error: ${error instanceof Error ? error.message : error}`);
    Deno.exit(1);
  }
}
