/** A program and its arguments. */
export type Argv = readonly string[];

/** A `Deno.Command` from one list of words. */
export function command([program = "", ...args]: Argv, options: Deno.CommandOptions = {}): Deno.Command {
  return new Deno.Command(program, { ...options, args });
}

/** Runs a program on this process's own streams, and gives its exit code. */
export async function runAttached(argv: Argv, options: Deno.CommandOptions = {}): Promise<number> {
  return (await command(argv, options).spawn().status).code;
}

/** Gives a program's stdout. If it fails, the error holds what it said. */
export async function outputOf(argv: Argv, options: Deno.CommandOptions = {}): Promise<string> {
  const { code, stdout, stderr } = await command(argv, { stdin: "null", ...options }).output();
  const decoder = new TextDecoder();
  if (code !== 0) {
    throw new Error(`${argv.join(" ")} exited with ${code}\n${decoder.decode(stderr)}${decoder.decode(stdout)}`);
  }
  return decoder.decode(stdout);
}

/** Signals the group of a process that was spawned `detached`. A group that has already gone is no error. */
export function signalGroup(leader: number, signal: Deno.Signal): void {
  try {
    Deno.kill(-leader, signal);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}
