import { usage } from "../flag.ts";
import { listed } from "./place.ts";

export const ENV = listed("action.env", {
  long: "env",
  value: "K=V",
  help: "Set a variable for the command. Repeatable",
  parse(text): [name: string, value: string] {
    const [, name, value] = /^([A-Za-z_]\w*)=(.*)$/s.exec(text) ?? [];
    // The text is not repeated, as it may be a secret.
    if (!name) throw usage("the value is not NAME=VALUE", "A name has letters, digits and _, and no digit first.");
    if (name.startsWith("astu_")) throw usage("names that start with astu_ are astu's own", "Choose another name.");
    return [name, value];
  },
});
