import type { Fleet } from "./fleet.ts";

/** The start of a command for a fleet: it sets `$me` to the host's address and `$n` to its last part, and counts the run. */
export function counted(fleet: Fleet): string {
  return `set -- $SSH_CONNECTION; me=$3; n=\${me##*.}; echo $me >> ${fleet.dir}/tally;`;
}

/** The address of the host for each run that was counted, in order. */
export function tally(fleet: Fleet): string[] {
  try {
    return Deno.readTextFileSync(`${fleet.dir}/tally`).split("\n").filter(Boolean);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}

/** A command that waits until the test writes the file `go`. */
export function awaitGo(fleet: Pick<Fleet, "dir">): string {
  return `until [ -e ${fleet.dir}/go ]; do sleep 0.05; done;`;
}

/** `-T` and `--confirm` for the whole fleet. */
export function everyHost(fleet: Fleet): string[] {
  return ["-T", fleet.hosts.join(), `--confirm=${fleet.hosts.length}`];
}

export async function statuses(fleet: Pick<Fleet, "tasks">): Promise<string> {
  return (await fleet.tasks()).map((task) => task.status).join(" ");
}
