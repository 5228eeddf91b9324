import { AstuError } from "../base/error.ts";
import { customPlace } from "./custom.ts";
import { combine, type Expression, parseExpressions } from "./expression.ts";
import { hostOf, listedName, targetLabel, targetUri } from "./format.ts";
import { HostIndex, LOCAL_PLACE, type Place } from "./host_index.ts";
import { hostKey, labelKey } from "./identity.ts";
import { invalidTarget } from "./invalid_target.ts";
import { podPlace, spellsPod } from "./pod.ts";
import { DEFAULT_MAX_TARGETS, sizeOf, tooManyTargets } from "./size.ts";
import { isSshHost, type Resolved } from "./target.ts";
import { targetsOf, type Term } from "./term.ts";
import { vmPlace } from "./vm.ts";

const SSH_PORT = 22;

export interface TargetMatcher {
  matches(target: Resolved): boolean;
  /** Where it is known, a target can match only if its name or address, as `hostKey` spells it, is among these. */
  readonly hosts?: readonly string[];
}

/**
 * Tells which targets the expressions name: by URI, name, address, range or block, whatever their user or port unless
 * an expression names one. It looks up no name and reads no file.
 */
export function targetMatcher(expressions: readonly string[]): TargetMatcher {
  const parsed = expressions.flatMap((text) => {
    const found = parseExpressions(text);
    if (found.length > 0) return found;
    throw new AstuError("TARGET_INVALID", "-T is empty", { suggestion: "Name a target, or leave -T out for all." });
  });
  const terms = parsed.flatMap((item) => item.kind === "operation" ? item.steps.flatMap((step) => step.terms) : item);
  if (terms.reduce((sum, term) => sum + sizeOf(term, "whole"), 0) > DEFAULT_MAX_TARGETS) {
    throw tooManyTargets(DEFAULT_MAX_TARGETS, "Use a narrower range, or a block.");
  }
  const has = compile(parsed, true);
  const named = terms.flatMap<Term>((term) => term.kind === "range" ? targetsOf(term) : term);
  const hosts = named.every(({ kind }) => kind === "dns" || kind === "ssh" || kind === "ip")
    ? named.flatMap((term) => placeOf(term as Resolved).hosts)
    : undefined;
  return { matches: (target) => has(placeOf(target)), hosts };
}

function compile(expressions: readonly Expression[], keepLogin: boolean): (place: Place) => boolean {
  const index = new HostIndex();
  const operations: ((place: Place) => boolean)[] = [];
  for (const item of expressions.flatMap<Expression>((item) => item.kind === "range" ? targetsOf(item) : item)) {
    if (item.kind === "operation") {
      const steps = item.steps.map(({ operator, terms }) => [operator, compile(terms, operator === ",")] as const);
      operations.push(combine(steps));
    } else if (item.kind === "inventory" || (item.kind === "ansible" && item.host !== undefined)) {
      index.add({ hosts: [labelKey(targetUri(item))] }, {});
    } else if (item.kind === "file" || item.kind === "job" || item.kind === "group" || item.kind === "ansible") {
      const what = item.kind === "ansible" ? "group" : item.kind;
      throw invalidTarget(targetUri(item), `is a ${what}`, "Results are chosen by name, address, range or block.");
    } else if (item.kind === "k8s") {
      if (item.resource !== "pod" || item.selector !== undefined) {
        throw invalidTarget(targetUri(item), "is not one pod", "Results are chosen by a pod's name or URI.");
      }
      const query = keepLogin ? item : { ...item, user: undefined, container: undefined };
      operations.push(({ pod }) => pod !== undefined && spellsPod(query, pod));
    } else if (item.kind === "customQuery") index.add(customPlace(item), {});
    else if (item.kind === "cidr") index.addBlock(item, keepLogin ? item : {});
    else if (item.kind !== "range") index.add(placeOf(item), keepLogin && isSshHost(item) ? item : {});
  }
  return (place) => index.has(place) || operations.some((has) => has(place));
}

function placeOf(target: Resolved): Place {
  if (target.kind === "local") return LOCAL_PLACE;
  if (target.kind === "pod") return podPlace(target);
  if (target.kind === "vm") return vmPlace(target);
  if (target.kind === "custom") return customPlace(target);
  const hosts = [hostKey(hostOf(target))];
  if (target.kind === "ip" && target.name !== undefined) hosts.push(target.address);
  const name = listedName(target);
  if (name !== undefined) hosts.push(hostKey(name), labelKey(targetLabel(target)));
  return { hosts, user: target.user, port: target.port ?? SSH_PORT };
}
