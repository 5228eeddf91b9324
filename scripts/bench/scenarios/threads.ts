import { outputOf } from "../../process.ts";
import { benchFleet, varied, warmTools } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** What worker threads give: where the server is the bottleneck, and where signing is. */
export const threads: Scenario = {
  name: "threads",
  async run({ astu, hosts = 300, runs = 1 }) {
    await using box = await benchFleet(astu, hosts);
    const key = `${box.dir}/large_key`;
    await outputOf(["ssh-keygen", "-q", "-t", "rsa", "-b", "6144", "-N", "", "-f", key]);
    Deno.writeTextFileSync(box.authorizedKeys, Deno.readTextFileSync(`${key}.pub`), { append: true });
    const [own] = await warmTools(box, ["astu"]);
    const workers = `--threads=${navigator.hardwareConcurrency}`;
    const contenders = [["ed25519"], ["RSA-6144", `--identity=${key}`]].flatMap(([kind, ...flags]) => [
      varied(own, `${kind}, --threads=0`, ...flags, "--threads=0"),
      varied(own, `${kind}, ${workers}`, ...flags, workers),
      varied(own, `${kind}, by default`, ...flags),
    ]);
    const results = await race(box, contenders, runs);
    const signed = box.log().match(/Accepted publickey.* RSA /g)?.length;
    if (signed !== 3 * runs * hosts) throw new Error(`the RSA key made ${signed} log-ins`);
    return {
      method: `${hosts} hosts. With an ed25519 key the server is the bottleneck, and with RSA-6144 signing is. ` +
        `The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: [],
    };
  },
};
