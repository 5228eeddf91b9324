import assert from "node:assert/strict";
import { hostname, userInfo } from "node:os";
import { slurmPlaces } from "../../scripts/lab/slurm.ts";
import { sandbox } from "../support/astu.ts";

Deno.test("slurm: picks by partition, state and job from a real controller", async () => {
  await using box = await sandbox();
  const { controller, commands, plugins, env } = slurmPlaces();
  // Without EnableIPv6, Slurm cannot look up even 127.0.0.1 on a machine that has only loopback.
  const config = box.write(
    "slurm.conf",
    `ClusterName=lab
SlurmctldHost=${hostname().split(".")[0]}(127.0.0.1)
SlurmctldPort=16817
SlurmUser=${userInfo().username}
CommunicationParameters=EnableIPv6
AuthType=auth/none
CredType=cred/none
MailProg=/bin/true
PluginDir=${plugins}
StateSaveLocation=${box.dir}
SlurmctldPidFile=${box.dir}/pid
SlurmctldLogFile=${box.dir}/log
SlurmdTimeout=0
SelectType=select/linear
NodeName=web[1-6] NodeAddr=127.0.9.[1-6] State=IDLE Features=fast
NodeName=gpu1 NodeHostname=web7 NodeAddr=127.0.9.7 State=IDLE
PartitionName=batch Nodes=web[1-5] Default=YES
PartitionName=debug Nodes=web[5-6]
PartitionName=gpu Nodes=gpu1 Hidden=YES
`,
  );
  Object.assign(box.env, env, { SLURM_CONF: config, PATH: `${commands}:${box.env.PATH}` });
  box.start([controller, "-D"]).output();
  const slurm = async (line: string) => {
    const { code, stderr } = await box.exec(line.split(" "));
    assert.equal(code, 0, `${stderr}${(await box.exec(["cat", "log"])).stdout}`);
  };
  // The commands keep trying for ten seconds.
  await slurm("scontrol update nodename=web4 state=drain reason=test");
  await slurm("salloc --no-shell --nodelist=web[1-2] --nodes=2");
  await slurm("sbatch --hold --wrap=true");
  await slurm("scancel 2");
  await slurm("sbatch --hold --wrap=true");

  const lookup = (...args: string[]) =>
    box.astuWith({ env: { SINFO_PARTITION: "debug" } }, "lookup", "--fold", ...args);
  await Promise.all(
    Object.entries({
      "slurm:*": "web[1-7]",
      "slurm:batch": "web[1-5]",
      "slurm:?partition=debug,gpu": "web[5-7]",
      "slurm:batch?state=drain,allocated": "web[1-2,4]",
      "slurm:?job=1": "web[1-2]",
      "slurm:?job=1&partition=batch,slurm:gpu": "web[1-2,7]",
      "slurm:batch!slurm:?state=drain!web1": "web[2-3,5]",
      "slurm:debug!slurm:?state=down": "web[5-6]",
      "slurm:* --where node=gpu1": "web7",
      "slurm:* --where features=fast --where state=drained": "web4",
      "slurm:bacth": /no Slurm partition[^]*Did you mean batch/,
      "slurm:batch,debug": /could be part of the query/,
      "slurm:?state=idel": /sinfo failed/,
      "slurm:?job=2": /holds no nodes: the job is cancelled/,
      "slurm:?job=3": /holds no nodes: the job is pending/,
      "slurm:?job=1,99": /squeue failed|not known/,
      "slurm:?job=": /empty or malformed/,
    }).map(async ([words, expected]) => {
      const { code, stdout, stderr } = await lookup("-T", ...words.split(" "));
      if (typeof expected === "string") return assert.equal(stdout, `${expected}\n`, `${words}: ${stderr}`);
      assert.match(stderr, expected, words);
      assert.equal(code, 2);
    }),
  );
});
