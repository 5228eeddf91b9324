const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);

/**
 * The one spelling of an address, or undefined if the text is not one. IPv6 follows RFC 5952, and an IPv4-mapped
 * address becomes the IPv4 address that it reaches.
 */
export function canonicalAddress(text: string): string | undefined {
  if (!text.includes(":")) return IPV4.test(text) ? text : undefined;
  const match = /^([\da-f:.]+)(%\w[\w.-]*)?$/i.exec(text);
  const groups = match && ipv6Groups(match[1]);
  if (!groups) return undefined;
  const address = formatIpv6(groups);
  return address.includes(":") ? address + (match[2] ?? "") : address;
}

/** Whether a host in canonical form is an address rather than a name. */
export function isAddress(host: string): boolean {
  return host.includes(":") || IPV4.test(host);
}

/** How many bits an address of this family has. */
export function addressBits(address: string): 32 | 128 {
  return address.includes(":") ? 128 : 32;
}

/** A valid address as a number, without its zone. */
export function addressValue(address: string): bigint {
  if (!address.includes(":")) return BigInt(ipv4Value(address));
  return (ipv6Groups(address.split("%")[0]) ?? []).reduce((value, group) => value << 16n | BigInt(group), 0n);
}

/** The inverse of `addressValue` for IPv4. */
export function ipv4Text(value: number): string {
  return `${value >>> 24}.${value >>> 16 & 255}.${value >>> 8 & 255}.${value & 255}`;
}

/** The inverse of `addressValue` for IPv6. */
export function ipv6Text(value: bigint): string {
  const hex = value.toString(16).padStart(32, "0");
  const groups: number[] = [];
  for (let at = 0; at < 32; at += 4) groups.push(parseInt(hex.slice(at, at + 4), 16));
  return formatIpv6(groups);
}

function ipv4Value(address: string): number {
  return address.split(".").reduce((value, octet) => value * 256 + Number(octet), 0);
}

function ipv6Groups(text: string): number[] | undefined {
  const tail = text.slice(text.lastIndexOf(":") + 1);
  if (IPV4.test(tail)) {
    const value = ipv4Value(tail);
    text = `${text.slice(0, -tail.length)}${(value >>> 16).toString(16)}:${(value & 0xffff).toString(16)}`;
  }
  const halves = text.split("::").map((half) => half === "" ? [] : half.split(":"));
  const written = halves.flat();
  const fits = halves.length === 1 ? written.length === 8 : halves.length === 2 && written.length < 8;
  if (!fits || !written.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  const zeros = Array<string>(8 - written.length).fill("0");
  return [...halves[0], ...zeros, ...halves[1] ?? []].map((group) => parseInt(group, 16));
}

function formatIpv6(groups: readonly number[]): string {
  let longest = 1;
  let end = -1;
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups[index] === 0 ? run + 1 : 0;
    if (run > longest) [longest, end] = [run, index + 1];
  }
  if (longest === 5 && end === 5 && groups[5] === 0xffff) return ipv4Text(groups[6] * 0x10000 + groups[7]);
  const hex = groups.map((group) => group.toString(16));
  return end < 0 ? hex.join(":") : `${hex.slice(0, end - longest).join(":")}::${hex.slice(end).join(":")}`;
}
