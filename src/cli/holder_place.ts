import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { ifReadable } from "../base/files.ts";
import { isSecretVariable } from "../base/redact.ts";
import type { HolderPlace } from "../jobs/workspace.ts";

type Env = Readonly<Record<string, string>>;

const PERMISSIONS = ["read", "write", "net", "env", "run", "sys"].map((name) => `--allow-${name}`);

/** All that must be the same for one astu to use another's connections, beside each host's own settings. */
export interface HolderIdentity {
  readonly version: string;
  readonly entry: string;
  readonly allowNet: readonly string[];
  readonly env: Env;
}

/** A socket's path must be short, and on this machine's own disk. */
function folderFor({ XDG_RUNTIME_DIR }: Env): string {
  return XDG_RUNTIME_DIR?.startsWith("/") ? `${XDG_RUNTIME_DIR}/astu` : `/tmp/astu-holders-${Deno.uid()}`;
}

/** Whoever can open a socket there can run commands as this user, and whoever can make one is sent passwords. */
function isPrivate(folder: string): boolean {
  const found = ifReadable(() => Deno.lstatSync(folder));
  return found !== undefined && found.isDirectory && found.uid === Deno.uid() && (found.mode! & 0o077) === 0;
}

async function digest(...parts: unknown[]): Promise<string> {
  const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify(parts)));
  return new Uint8Array(hash, 0, 10).toHex();
}

/** The sockets of all this home's holders, whatever their version or sandbox. */
export async function holderSockets(env: Env): Promise<string[]> {
  const [folder, home] = [folderFor(env), await digest(env.HOME)];
  const names = isPrivate(folder) ? Array.from(Deno.readDirSync(folder), ({ name }) => name) : [];
  return names.filter((name) => name.startsWith(home) && !name.endsWith(".lock")).map((name) => `${folder}/${name}`);
}

export async function holderSocket({ version, entry, allowNet, env }: HolderIdentity): Promise<string> {
  // A sandbox admits one agent.
  const sandbox = allowNet.length > 0 && [allowNet, env.SSH_AUTH_SOCK];
  return `${folderFor(env)}/${await digest(env.HOME)}-${await digest(version, entry, sandbox)}`;
}

export function holderPlace(identity: HolderIdentity): HolderPlace {
  const { entry, allowNet, env } = identity;
  const folder = folderFor(env);
  return {
    mayExist: () => isPrivate(folder) && Deno.readDirSync(folder).some(({ name }) => !name.endsWith(".lock")),
    async socket(make) {
      if (make) ifReadable(() => Deno.mkdirSync(folder, { mode: 0o700 }));
      return isPrivate(folder) ? await holderSocket(identity) : undefined;
    },
    start() {
      const main = fileURLToPath(entry);
      const isolation = main.endsWith(".ts")
        ? [`--config=${join(dirname(main), "deno.json")}`]
        : ["--no-config", "--no-lock", "--no-npm", "--no-remote"];
      const deno = [
        "run",
        "--quiet",
        "--no-prompt",
        "--unstable-worker-options",
        "--v8-flags=--max-semi-space-size=2",
        ...isolation,
        ...PERMISSIONS,
        main,
      ];
      const sandbox = allowNet.length > 0 ? [`--allow-net=${allowNet.join()}`] : [];
      const harmless = Object.entries(env).filter(([name, value]) =>
        !isSecretVariable(name, value) && !name.startsWith("ASTU_")
      );
      new Deno.Command(Deno.execPath(), {
        args: [...Deno.build.standalone ? [] : deno, "connections", "--hold", "--log-level=off", ...sandbox],
        clearEnv: true,
        env: { ...Object.fromEntries(harmless), ASTU_CONFIG: "none", DENO_NO_UPDATE_CHECK: "1" },
        cwd: "/",
        stdin: "null",
        stdout: "null",
        stderr: "null",
        detached: true,
      }).spawn().unref();
    },
  };
}
