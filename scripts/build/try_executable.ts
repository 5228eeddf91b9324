import { startPretendFleet } from "../../src/cli/demo/pretend_fleet.ts";
import { outputOf } from "../process.ts";

const HOST = "web01";

/** Runs each part of astu that a form of executable can break, in a temporary home, and throws if one fails. */
export async function tryExecutable(executable: string): Promise<void> {
  await using resources = new AsyncDisposableStack();
  const home = await Deno.makeTempDir({ prefix: "astu-build-" });
  resources.defer(() => Deno.remove(home, { recursive: true }));
  resources.use(await startPretendFleet(home, [HOST]));
  const env = { HOME: home, PATH: "/usr/bin:/bin", ASTU_DATA_DIR: `${home}/data` };
  const astu = (...args: string[]) =>
    outputOf([executable, ...args], { cwd: home, env, clearEnv: true, signal: AbortSignal.timeout(120_000) });
  const check = async (part: string, expected: RegExp, run: () => Promise<string>) => {
    const said = await run().catch((error) => {
      throw new Error(`the new executable fails at ${part}: ${error.message}`);
    });
    if (!expected.test(said)) throw new Error(`the new executable fails at ${part}: ${expected} is not in\n${said}`);
  };
  const outputOfJob = async (...args: string[]) => {
    await astu("run", "--confirm=1", ...args);
    return await astu("output", "--raw");
  };

  await check("a local job", /^42$/m, () => outputOfJob("echo $((6 * 7))"));
  await check("an SSH job", /^name web01$/m, () => outputOfJob("-T", HOST, "cat /etc/app.conf"));
  await check("a worker thread", /worker threads: 1/, async () => {
    await astu("run", "--confirm=1", "-T", HOST, "--threads=1", "uname -r");
    return await Deno.readTextFile(`${home}/data/logs/latest.log`);
  });
  await check("SQLite", /^3\r?$/m, () => astu("-o", "csv", "sql", "SELECT count(*) FROM jobs"));
}
