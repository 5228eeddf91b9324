import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { identityIn, RawClient } from "../../../tests/ssh/server/raw_client.ts";
import type { Fleet } from "../../../tests/support/fleet.ts";
import { fromRoot } from "../../root.ts";
import { benchFleet } from "../bench_fleet.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const IDLE_SESSIONS = 1000;
const CHURN_SESSIONS = 10_000;
const DENO = [Deno.execPath(), "run", "--quiet", "--allow-all", `--config=${fromRoot("deno.json")}`];

/** The server library beside sshd, under one client; then its memory, when full and after long use. */
export const server: Scenario = {
  name: "server",
  async run({ astu, hosts: sessions = 1000, runs = 3 }) {
    await using box = await benchFleet(astu, 1);
    const { port, memory } = await startLibrary(box);
    const load = (name: string, port: number, count: number): Contender => ({
      name,
      argv: [...DENO, fromRoot("scripts/bench/session_load.ts"), `${port}`, box.user, box.keyFile, `${count}`],
      verify: ({ stdout }) => assert.match(stdout, new RegExp(`(?<!\\d)${count}(?!\\d)`)),
    });
    const results = await race(box, [load("astu", port, sessions), load("sshd", box.port, sessions)], runs);

    const before = await memory();
    await race(box, [load("astu", port, CHURN_SESSIONS)], 1);
    const after = await memory();

    const key = identityIn(box.keyFile);
    for (let opened = 0; opened < IDLE_SESSIONS; opened++) {
      const client = box.resources.use(await RawClient.connect(port));
      assert.ok(await client.logIn(key, box.user));
      await client.start("cat");
    }
    const full = await memory();
    assert.equal(full.connections, IDLE_SESSIONS);

    const [ours, theirs] = results.map(({ wallMs }) => Math.round(sessions / wallMs * 1000));
    const mb = (bytes: number): number => Math.round(bytes / 1e6);
    return {
      method: `${sessions} connections, 16 at once, each with a log-in and one command: ${ours} a second, and ` +
        `${theirs} for sshd, which also starts a shell. The table's CPU and memory are the client's. Over ` +
        `${CHURN_SESSIONS} more, the server's resident memory went from ${mb(before.rss)} to ${mb(after.rss)} MB.`,
      results,
      baseline: results[1],
      goals: [
        { name: "Wall time, against sshd's", value: results[0].wallMs / results[1].wallMs, limit: 1 / 3 },
        { name: `Memory with ${IDLE_SESSIONS} idle sessions, in MB`, value: full.rss / 1e6, limit: 400 },
        // A leak of 100 bytes for each session would exceed this.
        { name: "Growth of the live heap, in MB", value: (after.live - before.live) / 1e6, limit: 1 },
      ],
    };
  },
};

async function startLibrary(box: Fleet) {
  const script = fromRoot("scripts/bench/echo_server.ts");
  const child = box.start(
    [...DENO, "--v8-flags=--expose-gc", script, `${box.root}/keys`, box.authorizedKeys],
    {},
    "piped",
  );
  const lines = createInterface({ input: Readable.from(child.stdout) })[Symbol.asyncIterator]();
  const next = async () => {
    const { done, value } = await lines.next();
    if (done) throw new Error(`the server ended: ${await new Response(child.stderr).text()}`);
    return JSON.parse(value);
  };
  const input = child.stdin.getWriter();
  return {
    port: (await next()).port as number,
    async memory(): Promise<{ rss: number; live: number; connections: number }> {
      await input.write(Uint8Array.of(10));
      return await next();
    },
  };
}
