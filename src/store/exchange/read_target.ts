import { kindOf, MEMBER_KINDS } from "../../targets/kind_of.ts";
import type { JobTarget } from "../records.ts";
import type { ExportFields } from "./fields.ts";

/** A `target` line. */
export function readTarget(line: ExportFields): JobTarget {
  const fields = line.object("target");
  return {
    target: kindOf({ kind: fields.oneOf("kind", MEMBER_KINDS) }).read(fields, line),
    identity: line.text("identity", /^[^\0]+$/),
    host: line.label("host"),
    user: line.label("user"),
    ip: line.label("ip"),
  };
}
