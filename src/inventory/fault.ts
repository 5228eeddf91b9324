import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";

/** One thing that is wrong with an inventory. */
export interface InventoryFault {
  readonly line: number;
  readonly message: string;
}

/** The refusal of an inventory. It lists every fault, in the order of the file. */
export function invalidInventory(path: string, found: readonly InventoryFault[]): AstuError {
  // A fault in an anchor is found again through each of its aliases.
  const faults = [...new Map(found.map((fault) => [`${fault.line} ${fault.message}`, fault])).values()]
    .sort((a, b) => a.line - b.line);
  return new AstuError("CONFIG_INVALID", `the inventory ${path} has ${plural(faults.length, "fault")}`, {
    suggestion: faults.map(({ line, message }) => `line ${line}: ${message}`).join("\n"),
    details: { file: path, faults },
  });
}
