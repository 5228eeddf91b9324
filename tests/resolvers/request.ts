import { type ResolveRequest, resolveTargets, type TargetSet } from "../../src/resolvers/resolve.ts";
import { shortForm } from "../../src/targets/format.ts";
import type { Route, Router } from "../../src/targets/identity.ts";
import { DEFAULT_MAX_TARGETS } from "../../src/targets/size.ts";

/** An ssh_config with these `Host` blocks. */
export function routerFor(config: Readonly<Record<string, Partial<Route>>>): Router {
  return (host, login) => {
    const { hostName, user = "me", port = 22, proxy } = config[host] ?? {};
    const redirected = hostName !== undefined || proxy !== undefined;
    return { hostName: hostName ?? host, user: login.user ?? user, port: login.port ?? port, proxy, redirected };
  };
}

/** Resolves these values of `-T`. Names come from the hosts file of the tests' own namespace. */
export function resolve(words: string | string[], options: Partial<ResolveRequest> = {}): Promise<TargetSet> {
  return resolveTargets({
    sources: [words].flat().map((text) => ({ kind: "word", text })),
    excludes: [],
    login: {},
    maxTargets: DEFAULT_MAX_TARGETS,
    route: routerFor({}),
    readStdin: () => Promise.reject(new Error("stdin was not to be read")),
    ...options,
  }, new AbortController().signal);
}

/** The set's short forms, on one line. */
export async function listed(words: string | string[], options: Partial<ResolveRequest> = {}): Promise<string> {
  return (await resolve(words, options)).targets.map(shortForm).join(" ");
}

/** A folder that holds these files until it is disposed of. */
export function folderWith(files: Readonly<Record<string, string | Uint8Array>>): Disposable & { path: string } {
  const path = Deno.makeTempDirSync();
  for (const [name, content] of Object.entries(files)) {
    Deno.mkdirSync(`${path}/${name}`.replace(/\/[^/]*$/, ""), { recursive: true });
    Deno.writeFileSync(`${path}/${name}`, typeof content === "string" ? new TextEncoder().encode(content) : content);
  }
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}
