import { AstuError } from "../../../base/error.ts";
import { parseBlock } from "./address_block.ts";
import type { Admission } from "../options.ts";
import type { Peer } from "../events.ts";

/** Decides who may start a handshake. Each method gives the reason to refuse, or nothing. */
export interface Gate {
  byAddress(peer: Peer): string | undefined;
  byValidators(peer: Peer): Promise<string | undefined>;
}

/** Checks the lists, and makes their gate. */
export function makeGate(admission: Admission = {}): Gate {
  const allowed = admission.allow && addressList("allow", admission.allow);
  const denied = addressList("deny", admission.deny ?? []);
  return {
    byAddress: ({ address }) => denied(address) || allowed?.(address) === false ? "address not allowed" : undefined,
    async byValidators(peer) {
      for (const validate of admission.validators ?? []) {
        if (await validate(peer) !== true) return "refused by a validator";
      }
    },
  };
}

function addressList(name: string, entries: readonly string[]): (address: string) => boolean {
  const blocks = entries.map((entry) => {
    const block = parseBlock(entry);
    if (block) return block;
    throw new AstuError("USAGE", `admission.${name} holds "${entry}", which is not an address or a block`, {
      suggestion: "Write each as 10.0.0.7, 10.0.0.0/8 or fd00::/8.",
    });
  });
  return (address) => blocks.some((holds) => holds(address));
}
