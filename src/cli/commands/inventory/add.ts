import { inventoryPlaces } from "../../../inventory/find.ts";
import { POLICY_KEYS } from "../../../inventory/host.ts";
import { parseLabel, parseName, parseSwitch } from "../../../inventory/values.ts";
import { parsePort, parseUser } from "../../../targets/login.ts";
import { parseTerm } from "../../../targets/parse_term.ts";
import { editView } from "../../../views/inventory.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { notEmpty, oneOf, usage } from "../../flag.ts";
import { INVENTORY_FLAGS, inventoryFile } from "../../flags/inventory.ts";

const OPERANDS = "NAME [USER@]ADDRESS[:PORT]";

const label = (text: string): string => parseLabel(notEmpty(text.trim()));
const USER = { long: "user", short: "l", value: "USER", help: "If the address names no user", parse: parseUser };
const PORT = {
  long: "port",
  short: "p",
  value: "PORT",
  help: "If the address names no port",
  default: "22, or with no user ssh_config's",
  parse: parsePort,
};
const TAG = { long: "tag", value: "TAG", help: "A tag to give it; repeatable", parse: label };
const GROUP = { long: "group", value: "GROUP", help: "A group to put it in; repeatable", parse: label };
const UPDATE = {
  long: "update",
  value: "KEY=BOOL",
  help: "A key of its own update policy, as in allow_reboot=true; repeatable",
  parse(text: string): [string, boolean] {
    const [, key, value] = /^([^=]*)=?(.*)$/s.exec(text)!;
    return [oneOf(key, [...POLICY_KEYS.keys()]), parseSwitch(value)];
  },
};

export const command: Command = {
  description: "Add a host to the inventory, keeping the file's comments and order. With no inventory yet, it starts " +
    "one in the user's config folder.",
  operands: { usage: OPERANDS },
  flagGroups: [{ title: "Host", flags: [USER, PORT, TAG, GROUP, UPDATE] }, INVENTORY_FLAGS],
  examples: [
    "astu inventory add oak ubuntu@192.0.2.10 --tag core --group lab",
    "astu hosts add elm admin@elm.example:2222 --update allow_reboot=true",
  ],
  async run(args, cli) {
    const [name, where] = args.operands.map((word) => word.trim());
    if (!name || !where || args.operands.length > 2) {
      throw usage("add takes a name and an address", `Write astu inventory add ${OPERANDS}.`);
    }
    const target = parseTerm(where, { user: args.get(USER), port: args.get(PORT) });
    if (target.kind !== "ip" && target.kind !== "dns" && target.kind !== "ssh") {
      throw usage(`"${where}" is not the address of one host`, `Write astu inventory add ${OPERANDS}.`);
    }
    const { user, port } = target;
    const host = {
      name: parseName(name),
      address: target.kind === "ip" ? target.address : target.kind === "dns" ? target.name : target.host,
      user,
      port,
      tags: [...new Set(args.all(TAG))],
      groups: [...new Set(args.all(GROUP))],
      update: new Map(args.all(UPDATE)),
    };
    const path = inventoryFile(args, cli).path ?? inventoryPlaces(cli.env).at(-1)!;
    const { addHost } = await import("../../../inventory/edit.ts");
    cli.out.show(editView(path, "Added", [await addHost(path, host)]));
    return ExitCode.Ok;
  },
};
