import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import type { TokenValues } from "../../../base/tokens.ts";
import { shortLabel, targetUri } from "../../../targets/format.ts";
import { kindOf } from "../../../targets/kind_of.ts";
import type { Actionable } from "../../../targets/target.ts";

const LONGEST_BYTES = 200;

/** The values of `{host}` that several of these targets have, whatever their letter case. */
export function sharedHosts(targets: readonly Pick<TokenValues, "host">[]): string[] {
  const groups = Map.groupBy(targets, ({ host = "" }) => host.toLowerCase());
  return [...groups].filter(([, group]) => group.length > 1).map(([host]) => host).sort();
}

/** Gives each target of a pull a folder of its own, with one inside it for each parameter. */
export class TargetFolders {
  /** Who has each name. Letter case is ignored, as some file systems ignore it. */
  readonly #owners = new Map<string, string>();
  readonly #shared?: ReadonlySet<string>;

  /** Without `shared`, no `{host}` is known to be unique. */
  constructor(shared: readonly string[] | undefined) {
    this.#shared = shared && new Set(shared);
  }

  namesFor(target: Actionable, { host, param }: TokenValues): string[] {
    const label = kindOf(target).folderName?.(target) ?? shortLabel(target);
    const isUnique = host !== undefined && this.#shared?.has(host.toLowerCase()) === false;
    const name = isUnique ? host : label;
    const own = this.#claim("", name, `${targetUri(target)} ${label}`);
    return param === undefined ? [own] : [own, this.#claim(own, param, param)];
  }

  #claim(parent: string, text: string, owner: string): string {
    const name = text.replace(/^[.-]|[\p{Cc}/\\%~]/gu, (character) => {
      return Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&");
    });
    const key = `${parent}/${name}`.normalize().toLowerCase();
    if (!this.#owners.has(key)) this.#owners.set(key, owner);
    if (this.#owners.get(key) === owner && Buffer.byteLength(name) <= LONGEST_BYTES) return name;
    return `${[...name].slice(0, 48).join("")}~${createHash("sha256").update(owner).digest("hex").slice(0, 16)}`;
  }
}
