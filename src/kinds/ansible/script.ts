import { Groups } from "../../inventory/ansible/groups.ts";
import { type AnsibleListing, hostvarsOf, jsonObject, readListing } from "../../inventory/ansible/listing.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { printedBy, programFailed } from "../exec/program.ts";

const ADVICE = "Run it by hand: an inventory script prints one JSON object.";
/** Each call may well ask a cloud's API. */
const AT_ONCE = 4;

/** An inventory script's listing, with every host's variables. `printed` is its output, if it has been run. */
export async function scriptListing(path: string, context: ResolveContext, printed?: string): Promise<AnsibleListing> {
  const objectIn = (text: string, call: string): AnsibleListing => {
    const object = jsonObject(text);
    if (object) return object;
    throw programFailed(`${call} printed ${text.trim() === "" ? "nothing" : "what is not a JSON object"}`, "", ADVICE);
  };
  const listing = objectIn(printed ?? await printedBy(path, ["--list"], context, ADVICE), path);
  if (hostvarsOf(listing)) return listing;

  const groups = new Groups();
  readListing(listing, path, groups);
  const waiting = [...groups.hosts.keys()].reverse();
  const hostvars = new Map<string, AnsibleListing>();
  const ask = async (): Promise<void> => {
    for (let host; (host = waiting.pop()) !== undefined;) {
      const text = await printedBy(path, ["--host", host], context, ADVICE);
      hostvars.set(host, text.trim() === "" ? {} : objectIn(text, `${path} --host ${host}`));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, ask)).finally(() => waiting.length = 0);
  return { ...listing, _meta: { hostvars: Object.fromEntries(hostvars) } };
}
