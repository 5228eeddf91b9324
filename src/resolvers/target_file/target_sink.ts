import type { Expression } from "../../targets/expression.ts";
import type { Login } from "../../targets/target.ts";
import type { HostVariables } from "../resolver.ts";

/** One target file being read, and where its targets go. */
export interface TargetSink {
  /** The file's name, for messages. */
  readonly source: string;
  /** The user and port of the targets that name none. */
  readonly login: Login;
  add(expression: Expression, line: number, vars?: HostVariables): void;
  warn(message: string): void;
}
