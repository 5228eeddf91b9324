import { labelKey } from "../targets/identity.ts";
import { invalidTarget } from "../targets/invalid_target.ts";
import { encodeName, percentDecode } from "../targets/percent.ts";
import { oneOrRange } from "../targets/term.ts";
import type { TargetKind } from "./kind.ts";

/** The host of this name in astu's inventory. */
export interface InventoryTarget {
  readonly kind: "inventory";
  readonly name: string;
}

export const inventory: TargetKind<InventoryTarget> = {
  scheme: "inventory",
  parse(rest) {
    const text = rest.replace(/^\/\//, "");
    if (text === "") throw invalidTarget(`inventory:${rest}`, "names no host", "Write inventory:NAME, or @all.");
    return oneOrRange(text, (name) => ({ kind: "inventory", name: percentDecode(name) }));
  },
  format: ({ name }) => `inventory:${encodeName(name)}`,
  folds: /^(inventory:)(.+)$/,
  expand: async ({ name }, context, entry) => [await context.inventory.host(name, entry)],
  pick: (target) => ({ hosts: [labelKey(inventory.format(target))] }),
};
