import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { outputOf, signalGroup } from "../../scripts/process.ts";
import { type Fleet, startFleet } from "./fleet.ts";
import { until } from "./wait.ts";

const HOSTS = 4;
const INPUT = "the same bytes\n".repeat(1000);
const PRINTED = Array.from({ length: 6000 }, (_, at) => `${at + 1}\n`).join("");
const IMPATIENT = "Host *\n  ServerAliveInterval 1\n  ServerAliveCountMax 1\n  ConnectTimeout 2\n";

/** Once astu has a job, so many milliseconds pass. Then it is killed, or its packets are dropped for so long. */
const MISHAP = fc.record({ after: fc.nat(450), dropFor: fc.option(fc.nat(3000), { freq: 2, nil: undefined }) });

/**
 * Runs so many detached jobs, each with a seeded mishap to its start and to two of its waits, and counts on the hosts'
 * side. Each caller that runs beside another needs a `subnet` of its own, as that is what loses its packets.
 */
export async function cutAndCollect(rounds: number, seed: number, subnet: number): Promise<void> {
  await using fleet = await startFleet(0);
  const hosts = Array.from({ length: HOSTS }, (_, at) => `127.0.${subnet}.${at + 1}`);
  fleet.write(fleet.knownHosts, hosts.map((host) => `[${host}]:${fleet.port} ${fleet.hostKey}\n`).join(""));
  fleet.write(fleet.sshConfig, IMPATIENT + Deno.readTextFileSync(fleet.sshConfig));
  const input = fleet.write("input", INPUT);
  const mishaps = await fc.sample(fc.tuple(MISHAP, MISHAP, MISHAP), { seed, numRuns: rounds, unbiased: true });
  assert.equal(mishaps.length, rounds);

  for (const [round, [first, ...later]] of mishaps.entries()) {
    const tally = fleet.write(`tally${round}`, "");
    const command =
      `h={host}; echo $h >>${tally}; cat; for n in 0 2 4; do seq \${n}001 $((n + 2))000; sleep 0.3; done; ` +
      'echo $h >&2; exit "${h##*.}"';
    const run = ["run", "-T", hosts.join(), `--confirm=${HOSTS}`, "--detach", "--retries=9", `--name=round-${round}`];
    const hasBegun = () => until(() => existsSync(`${fleet.dataDir}/jobs`) && spools(fleet) > 0);
    await suffer(
      fleet,
      ["sh", "-c", 'exec "$@" <"$0"', input, ...fleet.command, ...run, command],
      hasBegun,
      first,
      subnet,
    );
    for (const mishap of later) await suffer(fleet, [...fleet.command, "wait"], () => sleep(100), mishap, subnet);

    const { code, stderr } = await fleet.astu("wait");
    assert.equal(code, 1, `round ${round}: ${stderr}`);
    assert.deepEqual(Deno.readTextFileSync(tally).trim().split("\n").sort(), hosts, `round ${round}`);
    assert.deepEqual(
      (await fleet.tasks()).map(({ stdout, stderr, exitcode }) => [stdout, stderr, exitcode]),
      hosts.map((host, at) => [INPUT + PRINTED, `${host}\n`, at + 1]),
      `round ${round}`,
    );
    await fleet.astu("gc", "--before=0s");
  }
}

function spools({ dataDir }: Fleet): number {
  return [...Deno.readDirSync(`${dataDir}/jobs`)].filter(({ name }) => name.endsWith(".stdin")).length;
}

async function suffer(fleet: Fleet, argv: string[], hasBegun: () => Promise<unknown>, { after, dropFor }, subnet) {
  const astu = fleet.start(argv);
  const ended = astu.output();
  await hasBegun();
  await sleep(after);
  if (dropFor === undefined) signalGroup(astu.pid, "SIGKILL");
  else {
    const route = (verb: string) =>
      outputOf(["ip", "route", verb, "blackhole", `127.0.${subnet}.0/24`, "table", "local"]);
    await route("add");
    await sleep(dropFor);
    await route("del");
  }
  await ended;
}
