import { PERMISSIONS } from "./permissions.ts";
import { fromRoot } from "./root.ts";

/** The words that run astu from this checkout. */
export const FROM_SOURCE = [
  Deno.execPath(),
  "run",
  "--quiet",
  `--config=${fromRoot("deno.json")}`,
  ...PERMISSIONS,
  fromRoot("main.ts"),
];
