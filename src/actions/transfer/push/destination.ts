import { isUtf8 } from "node:buffer";
import { basename, dirname } from "node:path/posix";
import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { pathWord } from "../../shell/host_path.ts";
import { garbled } from "../answer_reader.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import { spellsFolder } from "../options.ts";
import { or, PushFault } from "./program.ts";
import type { SourceEntry } from "./source.ts";
import { TempNames, WHO_RUNS } from "../temp_names.ts";

/** One source of a push. */
export interface PushTree {
  /** As `readSource` gives them. */
  readonly entries: readonly SourceEntry[];
  /** What it is called in a destination that is a folder. Absent for a folder that is to become the destination. */
  readonly name?: string;
}

/** What a push needs to know of its target. */
export interface PushHost {
  readonly uid: string;
  /** How a replaced file can keep its ACL and attributes there. */
  readonly keeps: "inherit" | "refill" | "nothing";
  readonly temps: TempNames;
}

export interface PushDestination {
  readonly host: PushHost;
  /** Whether the folder that the push works in was there. */
  readonly existed: boolean;
  /** That folder and those above it, as far as the push made them. Each is given from that folder. */
  readonly made: readonly string[];
  /** Where each tree goes, from that folder and with links followed. */
  readonly places: readonly string[];
}

const KEEPS = `if cp --attributes-only --help >/dev/null 2>&1; then say inherit
elif [ -r /proc/self/maps ]; then say refill; else say nothing; fi`;

/** Makes and enters the folder that a push works in. `destination` is a `hostPath`. A look makes nothing. */
export function* enterDestination(
  trees: readonly PushTree[],
  destination: string,
  onlyLooks = false,
): DialogueSteps<PushDestination> {
  const word = pathWord(destination);
  const [{ entries: [top], name }] = trees;
  const mayBeRenamed = trees.length === 1 && top.kind === "file" && !spellsFolder(destination);
  // A new folder gets its mode at once: if this push fails, the next will find it there and leave its mode alone.
  const mode = trees.length === 1 && name === undefined ? `-m ${(top.mode | 0o700).toString(8)} ` : "";
  const find = (name: string | undefined) => `follow ${shellQuote(`./${name ?? ""}`)}; say "$place"`;
  const enter = (folder: string) =>
    onlyLooks
      ? `follow ${folder}; if [ -d "$place" ]; then say existed; cd -P "$place"${or(PushFault.Folder)}
      else above=$place; while [ ! -e "\${above:=/}" ]; do above=\${above%/*}; done
      [ -d "$above" ] && [ -x "$above" ]${or(PushFault.Folder)}; say new; follow() { place=\${1%/}; }; fi`
      : `follow ${folder}; if [ -d "$place" ]; then say existed; else n=0 above=$place
      while [ ! -e "\${above:=/}" ]; do n=$((n + 1)) above=\${above%/*}; done; say $n; mkdir -p ${mode}"$place"; fi && ` +
        `cd -P "$place"${or(PushFault.Folder)}`;
  const inside = [enter(word), ...trees.map(({ name }) => find(name))].join("\n");
  const script = `say "$me"; ${KEEPS}; ${WHO_RUNS}\n` +
    (mayBeRenamed
      ? `if [ -d ${word} ]; then ${inside}\nelse ${enter(pathWord(dirname(destination)))}
        ${find(basename(destination))}; fi`
      : inside);
  const records = said((yield { script, longest: 4200 * (trees.length + 1) })[0]);
  const [uid, keeps, pid, processes, state, ...places] = records.map(String);
  const isKnown = keeps === "inherit" || keeps === "refill" || keeps === "nothing";
  if (places.length !== trees.length || !isKnown || !/^\d+$/.test(pid)) throw garbled();
  if (!records.slice(-trees.length).every((place) => isUtf8(place))) {
    throw new AstuError("COMMAND_FAILED", "the destination is a link to a name that is not UTF-8", {
      suggestion: "Rename what it leads to.",
    });
  }
  const made = Array.from({ length: Math.min(Number(state) || 0, 2048) }, (_, up) => `.${"/..".repeat(up)}`);
  return {
    made,
    host: { uid, keeps, temps: new TempNames(Number(pid), processes) },
    existed: state === "existed",
    places,
  };
}
