import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { type Sandbox, sandbox } from "../../../tests/support/astu.ts";
import { removedAtEnd } from "../../../tests/support/vm.ts";
import { builtImage } from "../../lab/vm/built_image.ts";
import { DEBIAN_GUEST, provideDebianGuest } from "../../lab/vm/debian_guest.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const BOOT_ID = "cat /proc/sys/kernel/random/boot_id";
/** Its arguments are astu, a name, a command, and the flags of `vm up`. */
const UP_AND_RUN = `astu=$1 name=$2 command=$3; shift 3
"$astu" vm up "$name" "$@" && "$astu" run -T "vm:$name" --confirm=1 "$command"`;

/** From no machine to the end of its first command. */
export const vm: Scenario = {
  name: "vm",
  prepare: provideDebianGuest,
  async run({ astu, runs = 3 }) {
    await using box = await sandbox({ command: [astu] });
    await using _machines = removedAtEnd(box);
    const { source, digest } = builtImage(DEBIAN_GUEST);
    const flags = ["--image", source, "--digest", digest, "--isolated"];
    const answerOf = async (name: string): Promise<string[]> => {
      const lines = (await box.astu("output", "--raw")).stdout.trim().split("\n");
      assert.equal((await box.astu("vm", "down", name)).code, 0);
      return lines;
    };

    const began = performance.now();
    const firstPeakMb = await ownPeakMb(box, "vm", "up", "first", ...flags);
    const firstSeconds = Math.round((performance.now() - began) / 1000);
    const { data } = await box.json<{ machines: { accelerator: string }[] }>("vm", "list");
    assert.equal((await box.astu("run", "-T", "vm:first", "--confirm=1", BOOT_ID)).code, 0);
    const [savedBoot] = await answerOf("first");

    const contender = (name: "warm" | "cold", ...extra: string[]): Contender => ({
      name: `astu, ${name}`,
      argv: ["sh", "-c", UP_AND_RUN, "sh", astu, name, `hostname; ${BOOT_ID}`, ...flags, ...extra],
      async verify() {
        const [hostname, boot] = await answerOf(name);
        assert.deepEqual({ hostname, isClone: boot === savedBoot }, { hostname: name, isClone: name === "warm" });
      },
    });
    const results = await race(box, [contender("warm"), contender("cold", "--cold")], runs);
    const [warm, cold] = results;
    return {
      method: "`astu vm up` and then `astu run`, on a Debian cloud image with the default cores and memory, under " +
        `${data.machines[0].accelerator.toUpperCase()}. The median of ${runs}. CPU and memory leave out the guest's ` +
        `QEMU. The very first start, which caches the image and saves its boot, took ${firstSeconds} s.`,
      results,
      baseline: cold,
      goals: [
        { name: "Wall time, warm against cold", value: warm.wallMs / cold.wallMs, limit: 1 / 8 },
        { name: "Peak memory, in MB", value: Math.max(firstPeakMb, warm.peakMb, cold.peakMb), limit: 200 },
      ],
    };
  },
};

/** Runs astu, and watches its own process. `time` would give the memory of the QEMU whose boot it saves. */
async function ownPeakMb(box: Sandbox, ...args: string[]): Promise<number> {
  const child = box.start([...box.command, ...args]);
  const output = child.output();
  let kibibytes = 0;
  while (!await Promise.race([output, sleep(50)])) {
    const status = await Deno.readTextFile(`/proc/${child.pid}/status`).catch(() => "");
    kibibytes = Math.max(kibibytes, Number(/^VmHWM:\s*(\d+)/m.exec(status)?.[1] ?? 0));
  }
  const { code, stderr } = await output;
  assert.equal(code, 0, new TextDecoder().decode(stderr));
  assert.notEqual(kibibytes, 0);
  return kibibytes * 1024 / 1e6;
}
