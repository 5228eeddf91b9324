import { resolve } from "node:path";
import { fromHome } from "../../base/absolute_path.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { readSourceFile } from "../../resolvers/sources/read_source_file.ts";
import { choices } from "../../inventory/pick.ts";
import { parseAuthority } from "../../targets/authority.ts";
import { invalidTarget, printable } from "../../targets/invalid_target.ts";
import type { GendersTarget } from "./kind.ts";
import { compileGendersQuery } from "./query.ts";
import { attributeOf, type GendersFile, type GendersNode, readGenders } from "./read.ts";

/** What each request has read, by path. Its exclusions have another context, and the same `names`. */
const opened = new WeakMap<ResolveContext["names"], Map<string, GendersFile>>();

/** A query becomes its nodes, with their attributes as variables. */
export function expandGenders({ query, file }: GendersTarget, context: ResolveContext, entry: Entry): Entry[] {
  const { env = {}, login, warn } = context;
  const path = file !== undefined
    ? fromHome(file, env.HOME)
    : resolve(env.PDSH_GENDERS_DIR || "/etc", env.PDSH_GENDERS_FILE || "genders");
  const { nodes, attributes } = opened.getOrInsert(context.names, new Map()).getOrInsertComputed(path, () => {
    const text = readSourceFile(path, "Name the genders file with ?file=PATH after the query, or PDSH_GENDERS_FILE.");
    const read = readGenders(text, path, context.maxTargets);
    context.knownNames.push(() => read.nodes.map(({ name }) => name));
    return read;
  });
  const picked = nodes.filter(compileGendersQuery<GendersNode>(query, (attribute, value) => {
    // nodeattr finds no node for a misspelling, and so every node for `~gpus`.
    if (!attributes.has(attribute)) {
      const advice = choices(attribute, attributes, "attributes");
      throw invalidTarget(attribute, `is no attribute in ${printable(path)}`, advice);
    }
    if (value === undefined) return ({ lines }) => lines.some((line) => line.has(attribute));
    const test = (node: GendersNode): boolean => attributeOf(node, attribute) === value;
    if (!nodes.some(test)) warn(printable(`no node of ${path} has ${attribute}=${value}`));
    return test;
  }));
  return picked.map((node) => ({
    item: parseAuthority(node.name, "dns", login),
    origin: entry.origin,
    parent: entry,
    vars(name) {
      const value = attributeOf(node, name);
      return value === "" ? "true" : value;
    },
  }));
}
