import { readdirSync } from "node:fs";
import { join } from "node:path";
import { benchFleet } from "../bench_fleet.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { KEY_EXCHANGE } from "../ssh_tools.ts";

const FILES = 5000;
const FOLDERS = 250;

/** The loop of a developer who has changed nothing: lock, sync, run, release. */
export const project: Scenario = {
  name: "project",
  async run({ astu, runs = 9 }) {
    await using box = await benchFleet(astu, 1);
    const [host] = box.hosts;
    for (let index = 0; index < FILES; index++) {
      const folder = index % FOLDERS;
      box.write(`src/${folder % 10}/${folder}/${index}.txt`, `${index}\n`.repeat(200));
    }
    box.write(".gitignore", "*.o\n/build/\n");
    const [ownDir, plainDir] = ["own", "plain"].map((name) => join(box.root, name));
    box.write(join(box.home, ".rr/config.yaml"), JSON.stringify({ hosts: { one: { ssh: [host], dir: ownDir } } }));
    box.write(".rr.yaml", JSON.stringify({ lock: { dir: join(box.root, "locks") } }));

    const verify = (dir: string): Contender["verify"] => ({ stdout }) => {
      if (stdout !== "ok\n") throw new Error("the command did not run");
      const copied = readdirSync(dir, { recursive: true }).filter((name) => String(name).endsWith(".txt"));
      if (copied.length !== FILES) throw new Error(`the host has ${copied.length} files`);
    };
    const ssh = `ssh -F ${box.sshConfig} -o BatchMode=yes`;
    const plain =
      `rsync -az --delete -e '${ssh}' ./ ${host}:${plainDir}/ && ${ssh} ${host} 'cd ${plainDir} && echo ok'`;
    const contenders: Contender[] = [
      { name: "astu", argv: [...box.command, "project", "run", "echo ok"], verify: verify(ownDir) },
      { name: "rsync, then ssh", argv: ["sh", "-c", plain], verify: verify(plainDir) },
    ];
    // The first run copies the tree.
    await race(box, contenders, 1);

    const results = await race(box, contenders, runs);
    const [own, peer] = results;
    return {
      method:
        `\`echo ok\` after a sync of ${FILES} unchanged files in ${FOLDERS} folders, with ${KEY_EXCHANGE}. astu ` +
        `also takes and releases the lock, and stores the job. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [
        { name: `Wall time, against ${peer.name}`, value: own.wallMs / peer.wallMs, limit: 1.5 },
        { name: "Peak memory, MB", value: own.peakMb, limit: 200 },
      ],
    };
  },
};
