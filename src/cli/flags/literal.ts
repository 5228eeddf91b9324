import { toggle } from "../flag.ts";
import { placed } from "./place.ts";

export const LITERAL = placed(
  "action.literal",
  toggle({ long: "literal", help: "Leave {param}, {host}, {user} and {ip} as they are" }),
);
