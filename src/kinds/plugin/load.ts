import { pathToFileURL } from "node:url";
import { AstuError, systemReason } from "../../base/error.ts";
import { printable } from "../../targets/invalid_target.ts";
import { CUSTOM_SCHEME } from "./kind.ts";
import type { Plugin, Plugins } from "./plugin.ts";

const SHAPE = 'Export an object such as { scheme: "x-cmdb", expand(target) { return ["web1"]; } }.';

/** The kinds that the modules at these absolute paths export, beside those that are `known` already. */
export async function loadPlugins(paths: readonly string[], known: Plugins = new Map()): Promise<Plugins> {
  const plugins = new Map(known);
  for (const path of paths) {
    const refuse = (why: string, suggestion = SHAPE): AstuError =>
      new AstuError("CONFIG_INVALID", printable(`the plug-in ${path} ${why}`), { suggestion });
    const exported = Object.values(await importFile(path)).filter((value) => "scheme" in Object(value)) as Plugin[];
    if (exported.length === 0) throw refuse("exports no kind of target");
    for (const plugin of exported) {
      const { scheme, expand, open } = plugin;
      if (typeof scheme !== "string" || !CUSTOM_SCHEME.test(scheme)) {
        throw refuse(`has the scheme "${scheme}"`, "A scheme of yours is in small letters, and starts with x-.");
      }
      if (typeof (expand ?? open) !== "function") throw refuse(`gives ${scheme} no expand or open function`);
      if (expand && open) {
        const advice = "Give expand a scheme of its own, and let it yield the other's targets.";
        throw refuse(`gives ${scheme} both expand and open`, advice);
      }
      if ((plugins.get(scheme) ?? plugin) !== plugin) throw refuse(`adds ${scheme} again`, "Rename one of the two.");
      plugins.set(scheme, plugin);
    }
  }
  return plugins;
}

async function importFile(path: string): Promise<Record<string, unknown>> {
  await Deno.stat(path).catch((cause) => {
    throw new AstuError("CONFIG_NOT_FOUND", printable(`cannot open the plug-in ${path}: ${systemReason(cause)}`), {
      suggestion: "Give its path with --plugin.",
      cause,
    });
  });
  try {
    return await import(pathToFileURL(path).href);
  } catch (cause) {
    const [reason] = systemReason(cause).split("\n");
    throw new AstuError("CONFIG_INVALID", printable(`cannot load the plug-in ${path}: ${reason}`), {
      suggestion: "It must be an ES module, and can import only files and node: modules.",
      cause,
    });
  }
}
