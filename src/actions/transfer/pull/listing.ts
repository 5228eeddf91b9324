import { isUtf8 } from "node:buffer";
import { AstuError } from "../../../base/error.ts";
import { garbled } from "../answer_reader.ts";
import { askLines } from "../ask.ts";
import { forAll } from "../batches.ts";
import { type Description, parseDescription } from "../push/describe.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import { type Miss, NOT_UTF8 } from "../misses.ts";

const LONGEST_LISTING = 256 * 1024 * 1024;
export const UNREADABLE = "it cannot be read";

export interface Named {
  /** Below the source, which is itself "". */
  readonly name: string;
  /** On the target. */
  readonly path: string;
}

export type Listed = Named & Description;

/** What a target says that a pull's source holds, which may be a lie. */
export interface Listing {
  readonly folders: Listed[];
  readonly files: Listed[];
  readonly links: (Named & { readonly to: string })[];
  /** Devices, pipes and sockets. */
  readonly special: Named[];
  readonly misses: Miss[];
}

/** Lists the source, or what matches the `word` of a glob in it. */
export function* listSource(word: string | undefined): DialogueSteps<Listing> {
  // Some shells match . and .. with `.*`.
  const script = word === undefined
    ? 'list "$source"'
    : `for match in ${word}; do case \${match#.}/ in */./*|*/../*) ;; *) list "\${match%/}";; esac; done`;
  const records = said((yield { script, longest: LONGEST_LISTING })[0]);
  if (records.length === 0) {
    if (word === undefined) throw garbled();
    throw new AstuError("COMMAND_FAILED", "nothing matches the pattern", {
      suggestion: "Check the pattern. It may need --sudo.",
    });
  }
  const listing: Listing = { folders: [], files: [], links: [], special: [], misses: [] };
  const isOneFile = word === undefined && !records[0].toString().startsWith("d");
  const undescribed: (Named & { readonly into: Listed[] })[] = [];
  for (let index = 0; index < records.length; index++) {
    const record = records[index];
    const [kind, path] = [record.toString("latin1", 0, 1), record.toString("utf8", 1)];
    const to = kind === "l" ? records[++index] : record;
    if (!to || !"dflsu".includes(kind) || !/^[./]/.test(path)) throw garbled();
    const name = isOneFile ? "" : path.replace(/^\.(?:\/|$)/, "");
    if (!isOneFile && !(isUtf8(record) && isUtf8(to))) listing.misses.push({ name, why: NOT_UTF8 });
    else if (kind === "u") listing.misses.push({ name, why: UNREADABLE });
    else if (kind === "s") listing.special.push({ name, path });
    else if (kind === "l") listing.links.push({ name, path, to: to.toString() });
    else undescribed.push({ name, path, into: kind === "d" ? listing.folders : listing.files });
  }
  const lines = yield* askLines(forAll("describe_each", undescribed.map(({ path }) => path)), undescribed.length);
  undescribed.forEach(({ name, path, into }, index) => {
    const description = parseDescription(lines[index]);
    if (description) into.push({ name, path, ...description });
    else listing.misses.push({ name, why: UNREADABLE });
  });
  return listing;
}
