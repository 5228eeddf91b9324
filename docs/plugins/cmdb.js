/** x-cmdb://ROLE stands for the hosts that the service at CMDB_URL lists, as a JSON array. */
export const cmdb = {
  scheme: "x-cmdb",
  async expand({ name }, { signal }) {
    const reply = await fetch(`${Deno.env.get("CMDB_URL")}/roles/${encodeURIComponent(name)}`, { signal });
    if (!reply.ok) throw new Error(`the CMDB answered ${reply.status}`);
    return await reply.json();
  },
};

/** x-dir://NAME runs commands in that folder of this machine. */
export const dir = {
  scheme: "x-dir",
  async open({ name }) {
    const cwd = await Deno.realPath(name);
    return {
      async exec(command, io, signal) {
        const { code, stdout, stderr } = await new Deno.Command("sh", { args: ["-c", command], cwd, signal }).output();
        await io.stdout(stdout);
        await io.stderr(stderr);
        return code;
      },
    };
  },
};
