/** Gives nothing for a process that has ended, or that belongs to someone else. */
function readProc(path: string): Promise<string> {
  return Deno.readTextFile(`/proc/${path}`).catch(() => "");
}

function kill(pid: number): void {
  try {
    Deno.kill(pid, "SIGKILL");
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Kills a process and its descendants, whatever sessions they have started. */
export async function endTree(pid: number): Promise<void> {
  const children = (await readProc(`${pid}/task/${pid}/children`)).match(/\d+/g) ?? [];
  kill(pid);
  await Promise.all(children.map((child) => endTree(Number(child))));
}

/** Kills the processes that were given this home, which must be one that the test made. It finds orphans too. */
export async function endProcessesAtHome(home: string): Promise<void> {
  const pids = [...Deno.readDirSync("/proc")].map(({ name }) => Number(name)).filter(Number.isInteger);
  await Promise.all(pids.map(async (pid) => {
    if ((await readProc(`${pid}/environ`)).split("\0").includes(`HOME=${home}`)) kill(pid);
  }));
}
