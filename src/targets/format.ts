import type { Router } from "./identity.ts";
import { kindOf } from "./kind_of.ts";
import type { Resolved, Target } from "./target.ts";

/** A target's canonical URI. This machine is `local:`. */
export function targetUri(target: Target): string {
  return kindOf(target).format(target);
}

/** The shortest spelling that parses back to the same target. */
export function shortForm(target: Target): string {
  return kindOf(target).shortForm?.(target) ?? targetUri(target);
}

/** What ssh_config knows a target by: its DNS name, else its address. */
export function hostOf(target: Resolved): string {
  return kindOf(target).host(target);
}

/** What `{host}` stands for: the name that an inventory gave the target, else its own name or address. */
export function nameOf(target: Resolved): string {
  return listedName(target) ?? hostOf(target);
}

/** The name that an inventory of either kind gave the target. */
export function listedName(target: Target): string | undefined {
  return target.kind === "ssh" ? target.name : undefined;
}

/** The name of the host in astu's own inventory that a target came from. */
export function inventoryNameOf(target: Resolved): string | undefined {
  return target.kind === "ssh" && target.ansible === undefined ? target.name : undefined;
}

/** What people see in plans: `[user@]name-or-address[:port]`, which `-T` reads as this target and no other. */
export function targetLabel(target: Resolved): string {
  return kindOf(target).label?.(target) ?? targetUri(target);
}

/** What names a target beside its own output, where it need not be read back. */
export function shortLabel(target: Resolved): string {
  return kindOf(target).shortLabel?.(target) ?? targetLabel(target);
}

/** A target's user, address, port and proxy route after ssh_config, as text that is stable from run to run. */
export function identityOf(target: Resolved, route: Router): string {
  return kindOf(target).identity?.(target, route) ?? targetUri(target);
}
