import assert from "node:assert/strict";
import { insideLab } from "../../scripts/lab/enter.ts";
import { outputOf } from "../../scripts/process.ts";

const SERVER = `Deno.serve({ port: 80, onListen: () => console.log("up") }, () => new Response(Deno.args[0]));
for await (const _ of Deno.stdin.readable);
Deno.exit();`;

/** Another machine: a web server with one answer, in a network namespace. Each caller takes a number of its own. */
export async function startOutside(number: number, answer = "outside") {
  assert.ok(insideLab());
  const [ownAddress, server, link] = [`198.18.250.${4 * number + 1}`, `198.18.250.${4 * number + 2}`, `out${number}`];
  const child = new Deno.Command("unshare", {
    args: ["--net", Deno.execPath(), "eval", "--no-config", SERVER, answer],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  for await (const _ of child.stdout) break;
  // Other tests hold that the lab has no address but the loopback's, and no main route but the cluster's.
  await outputOf([
    "sh",
    "-ec",
    `ip link add ${link} type veth peer name eth0 netns ${child.pid}
    ip link set ${link} addrgenmode none; ip link set ${link} up
    ip route replace local ${ownAddress} dev lo
    ip route add ${server} dev ${link} src ${ownAddress} table default
    nsenter -t ${child.pid} -n sh -ec 'ip address add ${server}/30 dev eth0; ip link set eth0 up'`,
  ]);
  return {
    server,
    /** This machine's end of the link. */
    ownAddress,
    async [Symbol.asyncDispose]() {
      await child.stdin.close();
      await child.status;
    },
  };
}
