import { toggle } from "../flag.ts";

export const LITERAL = toggle({ long: "literal", help: "Leave {param}, {host}, {user} and {ip} as they are" });
