import { nameOf, targetUri } from "../targets/format.ts";
import type { Resolved } from "../targets/target.ts";
import type { PublicTarget } from "./results.ts";

/** All that a program is shown of a target, so that its inner form can change. */
export function publicTarget(target: Resolved): PublicTarget {
  return { uri: targetUri(target), name: nameOf(target) };
}
