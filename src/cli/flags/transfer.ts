import type { TransferOptions } from "../../actions/transfer/options.ts";
import { ACTION_FLAGS } from "../act.ts";
import type { Arguments } from "../arguments.ts";
import type { FlagGroup } from "../command.ts";
import { usage } from "../flag.ts";
import { refuseTargetAsPath } from "../misplaced_target.ts";
import { LITERAL } from "./literal.ts";
import { readSudo, SUDO_FLAGS } from "./sudo.ts";

export const TRANSFER_FLAGS: readonly FlagGroup[] = [{ title: "Paths", flags: [LITERAL] }, SUDO_FLAGS, ...ACTION_FLAGS];

/** What `push` or `pull` was asked to copy. `example` shows its two paths in an error. */
export function readTransfer(args: Arguments, example: string): TransferOptions {
  refuseTargetAsPath(args);
  const [from, to, ...more] = args.operands;
  if (to === undefined || more.length > 0) {
    throw usage(
      `${args.spelling} takes two paths, and was given ${args.operands.length}`,
      `Write it as: ${example}\nFor several files, name their folder, or use {param} and list them on stdin.`,
    );
  }
  if (from === "" || to === "") throw usage("a path is empty", "If it comes from a variable, check that it is set.");
  return { from, to, base: Deno.cwd(), literal: args.has(LITERAL), sudo: readSudo(args) };
}
