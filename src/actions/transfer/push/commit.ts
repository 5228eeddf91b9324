import { Buffer } from "node:buffer";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import {
  isOurs,
  isOwnedAs,
  modeFor,
  needsRetouch,
  type Overrides,
  setModes,
  setOwners,
  setTimes,
} from "./attributes.ts";
import type { PushHost } from "./destination.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import { disturbedFolders } from "./staging.ts";
import type { SurveyedItem } from "./survey.ts";
import type { Staged } from "./upload.ts";

/** What became of an item. `unconfirmed` is where the target's word on it never came. */
export type CommitVerdict = "sent" | "updated" | "unchanged" | "unconfirmed" | { readonly why: string };

const BY_STATUS: readonly CommitVerdict[] = [
  "sent",
  { why: "it cannot be replaced or written" },
  { why: "writing it in place failed, and it is damaged" },
];
const NOT_SET = "its mode, owner or time cannot be set";

/** The last step of a push, in which files change. It runs to its end, whatever becomes of astu or the connection. */
export class Commit {
  readonly #staged: readonly Staged[];
  /** Those whose mode, owner or time is set once the files are in place. */
  readonly #retouched: readonly SurveyedItem[];
  readonly #overrides: Overrides;
  readonly #host: PushHost;
  readonly #heard: Buffer[] = [];

  constructor(items: readonly SurveyedItem[], staged: readonly Staged[], overrides: Overrides, host: PushHost) {
    const disturbed = disturbedFolders(items);
    this.#staged = staged;
    this.#overrides = overrides;
    this.#host = host;
    this.#retouched = items.filter((item) => {
      const isFolder = item.entry.kind === "folder";
      if (isFolder && (!item.found || disturbed.has(item.path))) return true;
      return item.same && needsRetouch(item, overrides, host);
    });
  }

  *steps(): DialogueSteps {
    if (this.#staged.length + this.#retouched.length === 0) return;
    const script = [
      "trap '' HUP INT PIPE TERM; restore() { :; }; mark",
      ...this.#staged.map(({ item, temp, way }, index) => {
        const put = `put ${index} ${way} ${shellQuote(temp)} ${shellQuote(item.path)}`;
        const after = way === "move" ? [] : this.#retouch([item], "");
        return after.length === 0
          ? put
          : `${put}; [ -z "$rewritten" ] || { ${after.join(" && ")} || say 'bare ${index}'; }`;
      }),
      // Only where something fails is it worth a process for each item, to learn which.
      "bad=",
      ...this.#retouch(this.#retouched, " 2>/dev/null || bad=1"),
      '[ -z "$bad" ] || { :',
      ...this.#retouched.map((item, index) =>
        `${[":", ...this.#retouch([item], "")].join(" && ")} || say 'stuck ${index}'`
      )
        .reverse(),
      "}",
      "discard; discard_spare; trap - EXIT; say done",
    ].join("\n");
    let room = 100 * (this.#staged.length + this.#retouched.length) + 1024 * 1024;
    const stream = (bytes: Buffer): void => void ((room -= bytes.length) > 0 && this.#heard.push(bytes));
    yield { script, longest: 0, stream, mustFinish: true };
  }

  /** For each item that was to change, by what the target has said so far. */
  verdicts(): Map<SurveyedItem, CommitVerdict> {
    const words = new Set(said(Buffer.concat(this.#heard)).map((word) => String(word).split(" ", 2).join(" ")));
    const verdicts = new Map<SurveyedItem, CommitVerdict>();
    this.#staged.forEach(({ item }, index) => {
      const put = BY_STATUS.find((_, status) => words.has(`${index} ${status}`)) ?? "unconfirmed";
      verdicts.set(item, words.has(`bare ${index}`) ? { why: `its content is new, but ${NOT_SET}` } : put);
    });
    this.#retouched.forEach((item, index) => {
      if (words.has(`stuck ${index}`)) verdicts.set(item, { why: NOT_SET });
      else if (!item.same) verdicts.set(item, "sent");
      else if (!needsRetouch(item, this.#overrides, this.#host)) return;
      else verdicts.set(item, words.has("done") ? "updated" : "unconfirmed");
    });
    return verdicts;
  }

  /** Modes go last and from the inside out, as one may shut a folder. */
  #retouch(items: readonly SurveyedItem[], after: string): string[] {
    const [overrides, host] = [this.#overrides, this.#host];
    const isGiven = ({ found }: SurveyedItem) =>
      overrides.owner !== undefined && !(found && isOwnedAs(found, overrides));
    // The push itself opens a read-only item, and writing or a new owner clears a setuid bit.
    const needsMode = (item: SurveyedItem) => {
      const mode = modeFor(item, overrides);
      return mode !== item.found?.mode || (isOurs(item, host) && (mode & 0o6200) !== 0o200);
    };
    return [
      ...setTimes(items.filter((item) => isOurs(item, host)), after),
      ...setOwners(items.filter(isGiven), overrides, after),
      ...setModes(items.filter(needsMode).reverse(), overrides, after),
    ];
  }
}
