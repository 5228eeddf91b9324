const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);

/**
 * The one spelling of an address, or undefined if the text is not one. IPv6 follows RFC 5952, and an IPv4-mapped
 * address becomes the IPv4 address that it reaches.
 */
export function canonicalAddress(text: string): string | undefined {
  if (!text.includes(":")) return IPV4.test(text) ? text : undefined;
  const match = /^([\da-f:.]+)(%\w[\w.-]*)?$/i.exec(text);
  const short = match && shortIpv6(match[1]);
  if (!short) return undefined;
  const address = unmapped(short);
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
  const short = shortIpv6(address.split("%")[0]) ?? "::";
  const [head, tail = []] = short.split("::").map((half) => half.match(/\w+/g) ?? []);
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, "0")).join("")}`);
}

/** The inverse of `addressValue` for IPv4. */
export function ipv4Text(value: number): string {
  return `${value >>> 24}.${value >>> 16 & 255}.${value >>> 8 & 255}.${value & 255}`;
}

/** The inverse of `addressValue` for IPv6. */
export function ipv6Text(value: bigint): string {
  return unmapped(shortIpv6(value.toString(16).padStart(32, "0").match(/.{4}/g)!.join(":"))!);
}

function ipv4Value(address: string): number {
  return address.split(".").reduce((value, octet) => value * 256 + Number(octet), 0);
}

/** A URL spells its address as RFC 5952 does, but all in hexadecimal. */
function shortIpv6(text: string): string | undefined {
  return URL.parse(`http://[${text}]`)?.hostname.slice(1, -1);
}

function unmapped(short: string): string {
  return /^::ffff:\w+:\w+$/.test(short) ? ipv4Text(Number(addressValue(short) & 0xffffffffn)) : short;
}
