import { Buffer } from "node:buffer";
import { isCertificateType, parseCertificate } from "../certificate.ts";
import { isLiteral, matchesList } from "../../base/pattern.ts";
import { HashedName, NameProbe } from "./hashed_name.ts";

/** One line of known_hosts. */
export interface KnownKey {
  readonly marker?: "@revoked" | "@cert-authority";
  readonly type: string;
  /** In base64. Behind a marker, a certificate stands for its key. */
  readonly key: string;
  readonly file: string;
  readonly line: number;
}

interface HashedLine {
  readonly name: HashedName;
  readonly entry: KnownKey;
  /** Its name has been found, and it is in the index of names now. */
  solved: boolean;
}

/** The hashed lines that hold one key. Hosts cloned from one image share theirs. */
interface KeyGroup {
  readonly lines: HashedLine[];
  lastHit: number;
}

const LINE = /^\s*(?:(@revoked|@cert-authority)\s+)?([^\s#@]\S*)\s+(\S+)\s+(AAAA[A-Za-z0-9+/]+={0,2})(?:\s|$)/;

/**
 * The lines of one known_hosts file. A hashed name cannot be looked up, only tested line by line, so those lines are
 * indexed by their key: a host that shows a known key is found at once, and only a miss scans them all.
 */
export class KnownHostsIndex {
  /** The key types of the hashed lines. */
  readonly hashedTypes = new Set<string>();
  readonly #byName = new Map<string, KnownKey[]>();
  readonly #patterned: { readonly patterns: readonly string[]; readonly entry: KnownKey }[] = [];
  readonly #hashedByKey = new Map<string, KeyGroup>();
  readonly #hashedMarked: HashedLine[] = [];
  readonly #hashed: HashedLine[] = [];
  readonly #file: string;
  #anyAuthority = false;
  #text = "";
  #lineCount = 0;

  constructor(text: string, file: string) {
    this.#file = file;
    this.catchUp(text);
  }

  /** Takes in the lines that the file has gained. Like `ssh`, it passes over a line that it cannot read. */
  catchUp(text: string): void {
    const seen = text.startsWith(this.#text) ? this.#text.length : 0;
    const firstLine = seen === 0 ? 1 : this.#lineCount;
    const lines = text.slice(seen).split(/\r\n?|\n/);
    this.#text = text;
    this.#lineCount = firstLine + lines.length - 1;
    lines.forEach((lineText, index) => {
      const match = LINE.exec(lineText);
      if (!match) return;
      const [, marker, names, type, written] = match;
      const key = marker && isCertificateType(type) ? certifiedKey(written) : written;
      const entry = { marker: marker as KnownKey["marker"], type, key, file: this.#file, line: firstLine + index };
      this.#anyAuthority ||= marker === "@cert-authority";
      if (names[0] === "|") return this.#addHashed({ name: new HashedName(names), entry, solved: false });
      const patterns = names.toLowerCase().split(",");
      if (patterns.every(isLiteral)) new Set(patterns).forEach((name) => this.#add(name, entry));
      else this.#patterned.push({ patterns, entry });
    });
  }

  /** Takes in a key that has just been appended to the file. */
  remember(name: string, type: string, key: string): void {
    this.#add(name, { type, key, file: this.#file, line: this.#lineCount });
  }

  #add(name: string, entry: KnownKey): void {
    const entries = this.#byName.get(name);
    if (entries) entries.push(entry);
    else this.#byName.set(name, [entry]);
  }

  /** The lines for a name that can be found without hashing it. */
  indexed(name: string): KnownKey[] {
    const entries = [...this.#byName.get(name) ?? []];
    for (const { patterns, entry } of this.#patterned) if (matchesList(name, patterns)) entries.push(entry);
    return entries;
  }

  /** Enough of a name's lines to tell whether this key is trusted, and whether it is revoked. */
  forKey(name: string, key: string): KnownKey[] {
    if (this.#hashedMarked.length > 0) this.#scan(name, this.#hashedMarked.filter(({ entry }) => entry.key === key));
    const entries = this.indexed(name);
    const group = this.#hashedByKey.get(key);
    if (!group || entries.some((entry) => entry.key === key && !entry.marker)) return entries;
    this.#searchOutward(name, group);
    return this.indexed(name);
  }

  /** Whether some authority may certify a name. */
  hasAuthority(name: string): boolean {
    if (!this.#anyAuthority) return false;
    if (this.#hashedMarked.length > 0) this.#scan(name, this.#hashedMarked);
    return this.indexed(name).some(({ marker }) => marker === "@cert-authority");
  }

  /** Every line for a name. */
  all(name: string): KnownKey[] {
    if (this.#hashed.length > 0) this.#scan(name, this.#hashed);
    return this.indexed(name);
  }

  #addHashed(line: HashedLine): void {
    const { marker, type, key } = line.entry;
    this.#hashed.push(line);
    if (marker) return void this.#hashedMarked.push(line);
    this.hashedTypes.add(type);
    const group = this.#hashedByKey.get(key);
    if (group) group.lines.push(line);
    else this.#hashedByKey.set(key, { lines: [line], lastHit: 0 });
  }

  #scan(name: string, lines: readonly HashedLine[]): void {
    const probe = new NameProbe(name);
    for (const line of lines) this.#solves(name, probe, line);
  }

  /** A fleet tends to be visited in the order that it was recorded, so the next line is near the last. */
  #searchOutward(name: string, group: KeyGroup): void {
    const probe = new NameProbe(name);
    const count = group.lines.length;
    for (let step = 0; step < count; step++) {
      const at = (group.lastHit + (step % 2 ? (step + 1) / 2 : count - step / 2)) % count;
      if (!this.#solves(name, probe, group.lines[at])) continue;
      group.lastHit = at;
      return;
    }
  }

  #solves(name: string, probe: NameProbe, line: HashedLine): boolean {
    if (line.solved || !probe.matches(line.name)) return false;
    line.solved = true;
    this.#add(name, line.entry);
    return true;
  }
}

function certifiedKey(base64: string): string {
  try {
    return parseCertificate(Buffer.from(base64, "base64")).key.blob.toString("base64");
  } catch {
    // It equals no key that a host could show.
    return base64;
  }
}
