import { AstuError } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { isYes, TerminalPrompt } from "../../views/terminal/prompt.ts";
import type { Arguments } from "../arguments.ts";
import { CONFIRM, CONFIRM_MAX } from "../flags/launch.ts";
import type { Output } from "./output.ts";

/** Beyond this many targets, a reflex "y" is not enough. */
const MOST_FOR_YES = 20;

/** Whether the flags answer for the plan, be it yes or no. */
export function isConfirmGiven(args: Arguments): boolean {
  return args.has(CONFIRM) || args.has(CONFIRM_MAX);
}

/** Whether they accept a plan of so many targets. */
export function isAccepted(count: number, args: Arguments): boolean {
  return isConfirmGiven(args) && (args.get(CONFIRM) ?? count) === count && count <= (args.get(CONFIRM_MAX) ?? count);
}

/** Returns only if the plan, which has `count` targets, is accepted: by a flag, or else at the terminal. */
export async function confirm(count: number, args: Arguments, out: Output, deed = "run on"): Promise<void> {
  const [given, most] = [args.get(CONFIRM), args.get(CONFIRM_MAX)];
  const targets = plural(count, "target");
  const refusal = (message: string, suggestion: string): AstuError =>
    new AstuError("CONFIRM_REQUIRED", message, { suggestion, details: { target_count: count } });
  const passTheCount = `Check the list above, then pass --confirm=${count}.`;
  if (isAccepted(count, args)) return;
  if (most !== undefined && count > most) {
    throw refusal(`the plan has ${targets}, which is more than --confirm-max=${most}`, "Check the list above.");
  }
  if (given !== undefined) {
    throw refusal(`--confirm=${given} does not match the plan, which has ${targets}`, passTheCount);
  }

  using prompt = TerminalPrompt.open(out.stderr);
  if (!prompt) throw refusal(`the plan has ${targets}, and there is no terminal to confirm it at`, passTheCount);
  const few = count <= MOST_FOR_YES;
  const answer = await prompt.ask(
    few ? `${deed[0].toUpperCase()}${deed.slice(1)} ${targets}? [y/N] ` : `To ${deed} ${targets}, type that number: `,
  );
  if (answer === String(count) || (few && isYes(answer))) return;
  throw refusal(
    `the plan for ${targets} was not confirmed, so nothing was done`,
    `To go ahead, answer ${few ? "y" : count}.`,
  );
}

/** Something that cannot be undone. */
export interface Destruction {
  /** What would be done, as it reads after "this would": `delete web1 and its snapshots`. */
  readonly deed: string;
  /** Another way on, as a sentence. */
  readonly otherwise?: string;
  readonly details?: Record<string, unknown>;
}

/** Returns only if it is accepted: by `--force`, or else at the terminal. */
export async function confirmDestruction(what: Destruction, forced: boolean, out: Output): Promise<void> {
  if (forced) return;
  const { deed, otherwise, details } = what;
  const refusal = (message: string, next: string): AstuError =>
    new AstuError("CONFIRM_REQUIRED", message, { suggestion: otherwise ? `${next} ${otherwise}` : next, details });
  using prompt = TerminalPrompt.open(out.stderr);
  if (!prompt) throw refusal(`this would ${deed}, and there is no terminal to ask at`, "To go ahead, pass --force.");
  if (isYes(await prompt.ask(`This will ${deed}. Go ahead? [y/N] `))) return;
  throw refusal("that was not confirmed, so nothing was done", "To go ahead, answer y.");
}
