import { hostKey } from "../targets/identity.ts";
import { parsePort, parseUser } from "../targets/login.ts";
import type { InventoryFault } from "./fault.ts";
import { InventoryFields } from "./fields.ts";
import { DEFAULT_POLICY, type InventoryHost, POLICY_KEYS, type UpdatePolicy } from "./host.ts";
import { parseAddress, parseLabel, parseName, parseSwitch } from "./values.ts";
import type { YamlNode, YamlPair } from "./yaml/node.ts";

const HOST_KEYS = ["name", "address", "ssh_user", "port", "tags", "groups", "update"];
const SSH_PORT = 22;

/** The hosts of an inventory, which mean nothing unless there is no fault. */
export function validate(
  root: YamlNode,
  mayBeEmpty: boolean,
): { hosts: InventoryHost[]; faults: readonly InventoryFault[] } {
  const fields = new InventoryFields();
  const top = fields.mapping(root, "the inventory", ["defaults", "hosts"]);
  const defaults = fields.mapping(top.get("defaults")?.value, "defaults", ["update"]);
  const policy = readPolicy(fields, defaults.get("update"), DEFAULT_POLICY);
  const list = top.get("hosts") ?? { line: root.line, value: { kind: "nothing" as const } };
  const items = list.value.kind === "list" ? list.value.items : [];
  if (list.value.kind === "mapping" || list.value.kind === "text") {
    fields.fault(list.line, "hosts must be a list, where each host starts with '- '");
  } else if (items.length === 0 && !mayBeEmpty) {
    fields.fault(list.line, "there are no hosts. List at least one under hosts, or use 'astu inventory add'.");
  }
  const nameLines = new Map<string, number>();
  const hosts = items.flatMap((item) => readHost(fields, item, policy, nameLines) ?? []);
  return { hosts, faults: fields.faults };
}

function readHost(
  fields: InventoryFields,
  node: YamlNode,
  defaults: UpdatePolicy,
  nameLines: Map<string, number>,
): InventoryHost | undefined {
  if (node.kind !== "mapping") {
    return fields.fault(node.line, "a host must be a mapping with name, address and ssh_user");
  }
  const pairs = fields.mapping(node, "a host", HOST_KEYS);
  const required = (key: string, parse: (text: string) => string): string | undefined => {
    const pair = pairs.get(key);
    return pair ? fields.value(pair, parse) : fields.fault(node.line, `this host has no ${key}`);
  };
  const name = required("name", parseName);
  if (name !== undefined) {
    const { line } = pairs.get("name")!;
    const first = nameLines.get(hostKey(name));
    if (first === undefined) nameLines.set(hostKey(name), line);
    else fields.fault(line, `the name "${name}" is taken by the host on line ${first}`);
  }
  const address = required("address", parseAddress);
  const user = required("ssh_user", parseUser);
  const portPair = pairs.get("port");
  const port = portPair ? fields.value(portPair, parsePort) : SSH_PORT;
  const tags = fields.values(pairs.get("tags"), parseLabel);
  const groups = fields.values(pairs.get("groups"), parseLabel);
  const update = readPolicy(fields, pairs.get("update"), defaults);
  return name && address && user && port ? { name, address, user, port, tags, groups, update } : undefined;
}

function readPolicy(fields: InventoryFields, pair: YamlPair | undefined, inherited: UpdatePolicy): UpdatePolicy {
  if (!pair) return inherited;
  const policy = { ...inherited };
  for (const [key, given] of fields.mapping(pair.value, "update", [...POLICY_KEYS.keys()])) {
    const part = POLICY_KEYS.get(key)!;
    policy[part] = fields.value(given, parseSwitch) ?? policy[part];
  }
  return policy;
}
