import { AstuError } from "../../../base/error.ts";

/** An option's value, checked, since a NaN would pass every comparison and so lift the limit. */
export function positiveLimit(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new AstuError("USAGE", `${name} cannot be ${value}`, { suggestion: "Give a whole number above 0." });
}
