import { readdirSync } from "node:fs";
import { join } from "node:path";
import { benchFleet } from "../bench_fleet.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const FILES = 40_000;
const FILES_IN_A_FOLDER = 100;

/** A push that finds nothing to do. */
export const pushTree: Scenario = {
  name: "push-tree",
  async run({ astu, runs = 3 }) {
    await using box = await benchFleet(astu, 1);
    const [host] = box.hosts;
    const rsync = ["rsync", "-aci", "-e", `ssh -F ${box.sshConfig} -o BatchMode=yes`] as const;

    const toolsFor = async (files: number): Promise<Contender[]> => {
      const [source, copy] = ["source", "copy"].map((name) => join(box.root, `${name}-${files}/`));
      for (let index = 0; index < files; index++) {
        box.write(join(source, `${Math.floor(index / FILES_IN_A_FOLDER)}/${index}.txt`), `${index}\n`.repeat(200));
      }
      await box.exec(["cp", "-a", source, copy]);
      const unchanged = `0 sent, 0 updated, ${readdirSync(source, { recursive: true }).length} unchanged\n`;
      return [{
        name: `astu, ${files} files`,
        argv: [...box.command, "push", "-T", host, "-F", box.sshConfig, "--confirm=1", source, copy],
        async verify({ stderr }) {
          const [{ stdout }] = await box.tasks("-j", /, job (\S+)/.exec(stderr)?.[1] ?? "none");
          if (stdout !== unchanged) throw new Error(`it said ${stdout}`);
        },
      }, {
        name: `rsync -ac, ${files} files`,
        argv: [...rsync, source, `${host}:${copy}`],
        verify({ stdout }) {
          if (stdout !== "") throw new Error("it found a change");
        },
      }];
    };
    const [small] = await toolsFor(FILES / 10);
    // A first run fills astu's caches.
    await race(box, [small], 1);

    const results = await race(box, [...await toolsFor(FILES), small], runs);
    const [own, peer, tenth] = results;
    return {
      method: `A push of files that the host has already, ${FILES_IN_A_FOLDER} to a folder. Both tools compare each ` +
        `by its content. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [
        { name: "Wall time, against rsync -ac", value: own.wallMs / peer.wallMs, limit: 2 },
        { name: "Wall time, against a tenth of the files", value: own.wallMs / tenth.wallMs, limit: 11 },
      ],
    };
  },
};
