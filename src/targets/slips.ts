/** A name with no zeros before its numbers, so that `web03` and `web3` are alike. */
export function unpadded(name: string): string {
  return name.replace(/(?<!\d)0+(?=\d)/g, "");
}

/**
 * Makes a function that finds which of `targets` an address is a slip for: its network has a digit too many or too few,
 * or two characters swapped. Another last part, or one digit for another, is how real neighbours differ, and is none.
 */
export function addressSlips(targets: ReadonlySet<string>): (address: string) => string | undefined {
  const networks = new Set([...targets].map(networkOf));
  const nearby = new Map<string, string[]>();
  return (address) => {
    const network = networkOf(address);
    if (networks.has(network)) return undefined;
    if (!nearby.has(network)) nearby.set(network, slipsOf(network).filter((other) => networks.has(other)));
    return nearby.get(network)!.map((other) => other + address.slice(network.length)).find((one) => targets.has(one));
  };
}

function networkOf(address: string): string {
  return address.replace(/[^.:]*$/, "");
}

function slipsOf(text: string): string[] {
  return [...text].flatMap((character, at) => {
    const [before, after] = [text.slice(0, at), text.slice(at + 1)];
    const longer = [..."0123456789abcdef"].map((digit) => before + digit + character + after);
    return [before + after, before + after.slice(0, 1) + character + after.slice(1), ...longer];
  });
}
