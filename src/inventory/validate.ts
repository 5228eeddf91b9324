import { hostKey } from "../targets/identity.ts";
import { printable } from "../targets/invalid_target.ts";
import { parsePort, parseUser } from "../targets/login.ts";
import { DEFAULT_MAX_TARGETS } from "../targets/size.ts";
import type { InventoryFault } from "./fault.ts";
import { InventoryFields } from "./fields.ts";
import { DEFAULT_POLICY, type HostEntry, POLICY_KEYS, type UpdatePolicy, type VariableLayer } from "./host.ts";
import { hasRange, parseAddress, parseLabel, parseName, parsePackage, parseSwitch, spellRange } from "./values.ts";
import type { YamlNode, YamlPair } from "./yaml/node.ts";

const HOST_KEYS = ["name", "address", "ssh_user", "port", "tags", "groups", "update", "vars"];
const SSH_PORT = 22;

/** It remembers whether `require_dry_run` was written, since until then that follows `require_manual_approval`. */
interface StatedPolicy {
  readonly update: UpdatePolicy;
  readonly statesDryRun: boolean;
}

/** What the rest of the file says of every host. */
interface Shared {
  readonly policy: StatedPolicy;
  readonly vars: readonly VariableLayer[];
  readonly groupVars: ReadonlyMap<string, VariableLayer>;
  /** The line of each name so far, by its `hostKey`. */
  readonly nameLines: Map<string, number>;
}

/** The entries of an inventory, which mean nothing unless there is no fault. */
export function validate(
  root: YamlNode,
  mayBeEmpty: boolean,
): { entries: HostEntry[]; faults: readonly InventoryFault[] } {
  const fields = new InventoryFields();
  const top = fields.mapping(root, "the inventory", ["defaults", "groups", "hosts"]);
  const defaults = fields.mapping(top.get("defaults")?.value, "defaults", ["update", "vars"]);
  const groupVars = readGroupVars(fields, top.get("groups"));
  const shared: Shared = {
    policy: readPolicy(fields, defaults.get("update"), { update: DEFAULT_POLICY, statesDryRun: false }),
    vars: [readVars(fields, defaults), groupVars.get("all")].filter((vars) => vars !== undefined),
    groupVars,
    nameLines: new Map(),
  };
  const list = top.get("hosts") ?? { line: root.line, value: { kind: "nothing" as const } };
  const items = list.value.kind === "list" ? list.value.items : [];
  if (list.value.kind === "mapping" || list.value.kind === "text") {
    fields.fault(list.line, "hosts must be a list, where each host starts with '- '");
  } else if (items.length === 0 && !mayBeEmpty) {
    fields.fault(list.line, "there are no hosts. List at least one under hosts, or use 'astu inventory add'.");
  }
  const entries = items.map((item) => readEntry(fields, item, shared)).filter((entry) => entry !== undefined);
  return { entries, faults: fields.faults };
}

function readEntry(fields: InventoryFields, node: YamlNode, shared: Shared): HostEntry | undefined {
  if (node.kind !== "mapping") return fields.fault(node.line, "a host must be a mapping with name and address");
  const pairs = fields.mapping(node, "a host", HOST_KEYS);
  const [namePair, userPair, portPair] = [pairs.get("name"), pairs.get("ssh_user"), pairs.get("port")];
  const written = namePair ? fields.value(namePair, parseName) : fields.fault(node.line, "this host has no name");
  const { names, addresses } = readPlaces(fields, pairs, written, DEFAULT_MAX_TARGETS - shared.nameLines.size);
  const line = namePair?.line ?? node.line;
  for (const name of names) {
    const key = hostKey(name);
    const first = shared.nameLines.get(key);
    if (first !== undefined) {
      fields.fault(line, `the name "${name}" is taken by the host on line ${first}`);
      break;
    }
    shared.nameLines.set(key, line);
  }
  const user = userPair && fields.value(userPair, parseUser);
  const port = portPair ? fields.value(portPair, parsePort) : userPair && SSH_PORT;
  const tags = fields.values(pairs.get("tags"), parseLabel);
  const groups = fields.values(pairs.get("groups"), parseLabel);
  const { update } = readPolicy(fields, pairs.get("update"), shared.policy);
  const own = readVars(fields, pairs);
  const vars = groups.filter((group) => group !== "all").map((group) => shared.groupVars.get(group)).concat([own])
    .reduce((layers, layer) => layer ? layers.concat([layer]) : layers, shared.vars);
  if (written === undefined || !addresses) return undefined;
  const hosts = names.map((name, at) => ({ name, address: addresses[at], user, port, tags, groups, update, vars }));
  return { name: written, line, hosts };
}

/** An entry's names, and the address of each. Beside a single address, brackets are part of a name. */
function readPlaces(
  fields: InventoryFields,
  pairs: ReadonlyMap<string, YamlPair>,
  name: string | undefined,
  room: number,
): { names: string[]; addresses?: string[] } {
  const given = pairs.get("address");
  const pair = given ?? (name === undefined ? undefined : { ...pairs.get("name")!, key: "with no address, name" });
  const isRange = pair?.value.kind === "text" && hasRange(pair.value.text);
  const addresses = pair &&
    fields.value(pair, (text) => isRange ? spellRange(text, room).map(parseAddress) : [parseAddress(text)]);
  if (name === undefined) return { names: [] };
  if (!addresses) return { names: [name] };
  if (!isRange && (pairs.has("ssh_user") || !hasRange(name))) return { names: [name], addresses };
  const names = fields.value(pairs.get("name")!, () => spellRange(name, room)) ?? [];
  if (names.length === addresses.length) return { names, addresses };
  if (names.length > 0) {
    const counts = `name stands for ${names.length} and address for ${addresses.length}`;
    fields.fault(pair.line, `${counts}. Give both a range of the same size.`);
  }
  return { names: [] };
}

function readGroupVars(fields: InventoryFields, groups: YamlPair | undefined): Map<string, VariableLayer> {
  const found = new Map<string, VariableLayer>();
  for (const { key: name, value } of groups ? fields.named(groups) : []) {
    const vars = readVars(fields, fields.mapping(value, `the group ${printable(name)}`, ["vars"]));
    if (vars) found.set(name.normalize(), vars);
  }
  return found;
}

function readVars(fields: InventoryFields, pairs: ReadonlyMap<string, YamlPair>): VariableLayer | undefined {
  const pair = pairs.get("vars");
  return pair && fields.named(pair);
}

function readPolicy(fields: InventoryFields, pair: YamlPair | undefined, inherited: StatedPolicy): StatedPolicy {
  if (!pair) return inherited;
  const update = { ...inherited.update };
  const pairs = fields.mapping(pair.value, "update", [...POLICY_KEYS.keys(), "hold"]);
  for (const [key, given] of pairs) {
    const part = POLICY_KEYS.get(key);
    if (part) update[part] = fields.value(given, parseSwitch) ?? update[part];
    else update.hold = [...new Set([...update.hold, ...fields.values(given, parsePackage)])].sort();
  }
  const statesDryRun = inherited.statesDryRun || pairs.has("require_dry_run");
  if (!statesDryRun) update.requireDryRun = update.requireManualApproval;
  return { update, statesDryRun };
}
