import type { Stats } from "node:fs";
import { uint64, type WireField, type WireReader } from "../../../wire.ts";
import { Refusal, SftpStatus } from "./status.ts";

const SIZE = 1;
const OWNER = 2;
const MODE = 4;
const TIMES = 8;
const HALF_YEAR_MS = 182 * 24 * 3600 * 1000;

/** What a client asks to set. */
export interface Attributes {
  size?: number;
  owner?: [uid: number, gid: number];
  /** Never with the set-id or sticky bits. */
  mode?: number;
  /** In seconds. */
  times?: [accessed: number, modified: number];
}

export function readUint64(reader: WireReader): number {
  const value = reader.uint32() * 2 ** 32 + reader.uint32();
  if (!Number.isSafeInteger(value)) throw new Refusal(SftpStatus.Failure, "File too large");
  return value;
}

/** Attributes always end a request, so extended ones are left unread. */
export function readRequestedAttributes(reader: WireReader): Attributes {
  const flags = reader.uint32();
  return {
    size: flags & SIZE ? readUint64(reader) : undefined,
    owner: flags & OWNER ? [reader.uint32(), reader.uint32()] : undefined,
    mode: flags & MODE ? reader.uint32() & 0o777 : undefined,
    times: flags & TIMES ? [reader.uint32(), reader.uint32()] : undefined,
  };
}

export function attributeFields({ size, uid, gid, mode, atimeMs, mtimeMs }: Stats): WireField[] {
  const seconds = (ms: number): number => Math.min(Math.max(Math.floor(ms / 1000), 0), 2 ** 32 - 1);
  return [SIZE | OWNER | MODE | TIMES, ...uint64(size), uid, gid, mode, seconds(atimeMs), seconds(mtimeMs)];
}

/** An entry of a listing. One that cannot be looked up is given as a file that no one may read. */
export function entryFields(name: string, stats?: Stats): WireField[] {
  return stats
    ? [name, longName(name, stats), ...attributeFields(stats)]
    : [name, `-????????? ${name}`, MODE, 0o100000];
}

/** An entry as `ls -l` would show it, in UTC. */
function longName(name: string, stats: Stats): string {
  const type = "?pc?d?b?-?l?s???"[stats.mode >> 12];
  const rights = [..."rwxrwxrwx"].map((letter, index) => stats.mode & (0o400 >> index) ? letter : "-").join("");
  const [, day, month, year, time = ""] = stats.mtime.toUTCString().split(" ");
  const when = Math.abs(Date.now() - stats.mtimeMs) < HALF_YEAR_MS ? time.slice(0, 5) : ` ${year}`;
  const numbers = [stats.nlink, stats.uid, stats.gid, stats.size].map((n, index) => String(n).padStart(index ? 8 : 4));
  return `${type}${rights} ${numbers.join(" ")} ${month} ${day} ${when} ${name}`;
}
