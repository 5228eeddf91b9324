import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { pipeline } from "node:stream/promises";

/** x-cmdb://ROLE stands for the hosts that the service at CMDB_URL lists, as a JSON array. */
export const cmdb = {
  scheme: "x-cmdb",
  async expand({ name }, { signal }) {
    const reply = await fetch(`${Deno.env.get("CMDB_URL")}/roles/${encodeURIComponent(name)}`, { signal });
    if (!reply.ok) throw new Error(`the CMDB answered ${reply.status}`);
    return await reply.json();
  },
};

/** x-dir://NAME runs commands in that folder beside this file, so it is the same one wherever a resume starts. */
export const dir = {
  scheme: "x-dir",
  async open({ name }) {
    const cwd = await Deno.realPath(resolve(import.meta.dirname, name));
    return {
      async exec(command, io, signal) {
        // A process group of its own lets a timeout end the command's children too.
        const child = spawn("sh", ["-c", command], { cwd, detached: true });
        signal.onabort = () => spawn("sh", ["-c", `kill -KILL -${child.pid}`]);
        pipeline(io.stdin ?? [], child.stdin).catch(() => {}); // A command need not read it.
        const copy = async (name) => {
          for await (const chunk of child[name]) await io[name](chunk);
        };
        const [[code]] = await Promise.all([once(child, "close"), copy("stdout"), copy("stderr")]);
        signal.onabort = null;
        return code;
      },
    };
  },
};
