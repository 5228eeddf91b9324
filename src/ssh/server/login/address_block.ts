import ipaddr from "ipaddr.js";

/** An address in its usual form. A listener on `::` sees an IPv4 client as `::ffff:a.b.c.d`. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, "");
}

/** A test for being in an address or a block, or nothing if the text is neither. */
export function parseBlock(text: string): ((address: string) => boolean) | undefined {
  const [, written = "", length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const base = plainAddress(written);
  // ipaddr.js would also take `10.1` and `010.0.0.1`, and read them as few people would.
  if (!ipaddr.IPv4.isValidFourPartDecimal(base) && !ipaddr.IPv6.isValid(base)) return undefined;
  const network = ipaddr.parse(base);
  const most = network.kind() === "ipv4" ? 32 : 128;
  const bits = length === undefined ? most : Number(length);
  if (bits > most) return undefined;
  return (address) => {
    if (!ipaddr.isValid(address)) return false;
    const parsed = ipaddr.parse(address);
    return parsed.kind() === network.kind() && parsed.match(network, bits);
  };
}
