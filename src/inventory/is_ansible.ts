import { decodeText } from "../base/decode_text.ts";
import { ifReadable } from "../base/files.ts";
import { readAtMost } from "../base/read_at_most.ts";

const HEAD_BYTES = 256 * 1024;
/** Only astu's has `hosts` at the top, or a list of mappings under it. */
const OWN = /^["']?(?:hosts|defaults)["']?[ \t]*:|hosts["']?[ \t]*:(?:\s|#.*\n)*(?:-\s|\[\s*\{)/m;
const ANSIBLE_YAML = /[\s{,]["']?(?:hosts|children|hostvars)["']?[ \t]*:|^plugin[ \t]*:|^\$ANSIBLE_VAULT;/m;
/** A section, or a host that no colon and space follow. */
const INI_LINE = /^[ \t]*(?:\[[^\s\]]+\]|[\w[][^\s:]*(?::\S+)*(?<!:)(?:[ \t]+[\w#]|[ \t]*\r?$))/m;

/** Whether `--inventory` names one of Ansible's. A file in doubt is astu's own, whose reader says what is wrong. */
export function isAnsibleInventory(path: string): boolean {
  const info = ifReadable(() => Deno.statSync(path));
  // A pipe can be read only once.
  if (!info?.isFile) return info?.isDirectory ?? false;
  const head = ifReadable(() => decodeText(readAtMost(path, HEAD_BYTES))) ?? "";
  if (head.startsWith("#!") && ((info.mode ?? 0) & 0o111) !== 0) return true;
  if (OWN.test(head)) return false;
  return ANSIBLE_YAML.test(head) || (!/\.(ya?ml|json)$/.test(path) && INI_LINE.test(head));
}
