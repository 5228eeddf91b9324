import { createHash } from "node:crypto";
import { hostname } from "node:os";
import { resolve } from "node:path";
import { askGit } from "../config/git.ts";
import type { Env } from "../config/model.ts";

/** What tells one project from another. They are digests, as a host need not learn a URL or a local path. */
export interface Owner {
  /** The origin, and the project's folder in that repository. Every clone has the same. */
  readonly repository?: string;
  /** This machine, and the project's folder on it. */
  readonly checkout: string;
}

export function ownerOf(root: string, env: Env): Owner {
  const checkout = digest(hostname(), resolve(root));
  const url = askGit(root, env, "remote", "get-url", "origin");
  if (url === "") return { checkout };
  const [, host, path] = /^\w[\w+.-]*:\/\/(?:[^/]*@)?([^/]+?)(?::\d+)?\/(.*)$/.exec(url) ??
    /^(?:[^/]*@)?([^/:]+):(?!\/\/)(.*)$/.exec(url) ?? [url, hostname(), resolve(root, url.replace(/^file:\/\//, ""))];
  const name = path.replace(/^\/+|\/*(\.git)?\/*$/g, "");
  return { checkout, repository: digest(host.toLowerCase(), name, askGit(root, env, "rev-parse", "--show-prefix")) };
}

/** A project stays itself when it gains or loses an origin, and when one that has an origin moves. */
export function isSameOwner(a: Owner, b: Owner): boolean {
  return a.repository && b.repository ? a.repository === b.repository : a.checkout === b.checkout;
}

function digest(...parts: string[]): string {
  return createHash("sha256").update(parts.join("\0")).digest("hex").slice(0, 32);
}
