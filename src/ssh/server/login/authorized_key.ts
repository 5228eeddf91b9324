import { Buffer } from "node:buffer";
import { fingerprint, toPublicKey } from "../../keys/public_key.ts";
import { matchesPattern } from "../../../base/pattern.ts";
import { parseBlock } from "./address_block.ts";
import { keyTypeOf, SIGNATURE_ALGORITHMS } from "../algorithms.ts";

/** What a key's options impose on its sessions. */
export interface Restrictions {
  /** Runs in place of whatever the client asks for. */
  command?: string;
  noPty?: boolean;
  environment?: Map<string, string>;
}

/** One line of authorized_keys. */
export interface AuthorizedKey {
  readonly fingerprint: string;
  readonly restrictions: Restrictions;
  /** Whether it may be used now, from this address. */
  admits(address: string): boolean;
}

const KEY = /^((?:ssh|ecdsa|sk)-[\w@.-]+)[ \t]+(AAAA[A-Za-z0-9+/]+=*)(?:\s|$)/;
const OPTION = /([\w-]+)(?:="((?:\\"|\\(?!")|[^"\\])*)")?(,|[ \t]+)/y;
/** The server never forwards anything and runs no rc file, so these hold whatever they say. */
const MOOT_FLAG = /^(no-)?(port-forwarding|agent-forwarding|x11-forwarding|user-rc)$/;
const MOOT_VALUE = /^(permitopen|permitlisten|tunnel)$/;

/** Reads a line as sshd(8) describes it. It throws the reason if the line cannot be honoured in full. */
export function parseAuthorizedKey(line: string): AuthorizedKey {
  const restrictions: Restrictions = {};
  const conditions: ((address: string) => boolean)[] = [];
  const option = new RegExp(OPTION);
  for (let more = !KEY.test(line); more;) {
    const [, written, quoted, separator] = option.exec(line) ?? [];
    if (written === undefined) throw new Error("it is not a public key, with or without options");
    const [name, value] = [written.toLowerCase(), quoted?.replaceAll('\\"', '"')];
    more = separator === ",";
    if (!more && !KEY.test(line.slice(option.lastIndex))) throw new Error("it holds no public key");
    if (value === undefined ? MOOT_FLAG.test(name) : MOOT_VALUE.test(name)) continue;
    if (value === undefined && /^(restrict|no-pty|pty)$/.test(name)) restrictions.noPty = name !== "pty";
    else if (value === undefined) throw new Error(`this server cannot honour its option ${name}`);
    else if (name === "command" && restrictions.command === undefined) restrictions.command = value;
    else if (name === "from") conditions.push(fromList(value));
    else if (name === "expiry-time") conditions.push(before(value));
    else if (name === "environment" && /^\w+=/.test(value)) {
      const variable = value.slice(0, value.indexOf("="));
      const environment = restrictions.environment ??= new Map();
      if (!environment.has(variable)) environment.set(variable, value.slice(variable.length + 1));
    } else throw new Error(`this server cannot honour its option ${name}`);
  }
  const [, type, base64] = KEY.exec(line.slice(option.lastIndex))!;
  if (!SIGNATURE_ALGORITHMS.map(keyTypeOf).includes(type)) throw new Error(`this server takes no ${type} keys`);
  const key = toPublicKey(Buffer.from(base64, "base64"));
  if (key.type !== type) throw new Error("its key is damaged");
  return { fingerprint: fingerprint(key), restrictions, admits: (address) => conditions.every((met) => met(address)) };
}

/** Patterns are held against the address alone, as sshd does without `UseDNS`. */
function fromList(list: string): (address: string) => boolean {
  const entries = list.split(",").map((entry) => {
    const pattern = entry.replace(/^!/, "").toLowerCase();
    const block = parseBlock(pattern);
    // A name is never looked up, so one that is meant to keep a host out would keep out nobody.
    if (!block && !/^([\d.*?]+|[\da-f*?]*:[\da-f:*?]*)$/.test(pattern)) {
      throw new Error("its option from holds something other than addresses, blocks and patterns of addresses");
    }
    return { negated: entry[0] === "!", holds: block ?? ((address: string) => matchesPattern(address, pattern)) };
  });
  return (address) => {
    const matched = entries.filter(({ holds }) => holds(address));
    return matched.length > 0 && !matched.some(({ negated }) => negated);
  };
}

function before(time: string): () => boolean {
  const [, year, month, day, hour = "00", minute = "00", second = "00", utc] =
    /^(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z)?$/i.exec(time) ?? [];
  const end = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${utc ? "Z" : ""}`);
  if (year === undefined || Number.isNaN(end)) throw new Error("its expiry-time is not YYYYMMDD[HHMM[SS]][Z]");
  return () => Date.now() <= end;
}
