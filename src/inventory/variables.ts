import { AstuError } from "../base/error.ts";
import { printable } from "../targets/invalid_target.ts";
import type { InventoryHost } from "./host.ts";

/** A host's value for a variable, as it is written. An empty one unsets what a weaker layer gave. */
export function hostVariable(host: InventoryHost, name: string, path: string): string | undefined {
  const pair = host.vars?.map((layer) => layer.find(({ key }) => key === name)).findLast(Boolean);
  if (!pair || pair.value.kind === "nothing") return undefined;
  if (pair.value.kind === "text") return pair.value.text;
  const message = `${name} of the host ${host.name} is a ${pair.value.kind} (${path}, line ${pair.line})`;
  throw new AstuError("CONFIG_INVALID", printable(message), {
    suggestion: "Only a single value can be used. Give the part that you need a variable of its own.",
    details: { variable: name, host: host.name, file: path, line: pair.line },
  });
}
