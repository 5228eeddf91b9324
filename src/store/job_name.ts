import { AstuError } from "../base/error.ts";

const FORM = /^[a-z\d][\w.-]{0,63}$/i;
/** Shorter words such as `db` are too useful to refuse. Where one also matches an ID, the name wins. */
const PART_OF_ID = /^[\da-f-]{6,}$/i;

/** How many jobs before `last` a word such as `prev` or `last~2` names. Nothing for any other word. */
export function stepsBack(reference: string): number | undefined {
  const match = /^(?:(prev)|last(?:~(\d{1,9}))?)$/i.exec(reference);
  return match ? match[1] ? 1 : Number(match[2] ?? 0) : undefined;
}

/** Returns a job's name, unless it could be taken for another way to name a job. */
export function parseJobName(name: string): string {
  const refuse = (why: string, suggestion: string): Error =>
    new AstuError("USAGE", `"${name}" cannot be a job's name${why}`, { suggestion });
  if (stepsBack(name) !== undefined) throw refuse(": it means a recent job", "Choose another word.");
  if (!FORM.test(name)) throw refuse("", "Use up to 64 letters, digits and . _ -, and start with a letter or digit.");
  if (!PART_OF_ID.test(name)) return name;
  throw refuse(": it could be the start or end of an ID", `Put a letter after f in it, as in ${name}-job.`);
}
