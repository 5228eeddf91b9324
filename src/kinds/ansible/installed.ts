import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";
import type { AnsibleConfig } from "../../inventory/ansible/config.ts";
import type { ProgramCheck } from "../../inventory/ansible/connection.ts";
import type { InstalledAnsible } from "../../inventory/ansible/host_values.ts";
import { jsonObject } from "../../inventory/ansible/listing.ts";
import { describePlace } from "../../inventory/ansible/place.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { printable } from "../../targets/invalid_target.ts";
import { lastLines, type ProgramEnd, programFailed, runNow } from "../exec/program.ts";

const SETTINGS = {
  // By default Ansible only warns of a source that fails, and goes on with the hosts of the rest.
  ANSIBLE_INVENTORY_ANY_UNPARSED_IS_FAILED: "true",
  ANSIBLE_INVENTORY_UNPARSED_FAILED: "true",
  ANSIBLE_INVENTORY_EXPORT: "false",
  // Decrypted values must reach no log.
  ANSIBLE_LOG_PATH: "/dev/null",
  ANSIBLE_LOAD_CALLBACK_PLUGINS: "false",
  ANSIBLE_NO_LOG: "false",
  ANSIBLE_STRATEGY: "linear",
  ANSIBLE_VERBOSITY: "0",
  ANSIBLE_NOCOLOR: "true",
  ANSIBLE_FORCE_COLOR: "false",
  ANSIBLE_DEPRECATION_WARNINGS: "false",
};
const VAULT_ADVICE = "Ansible takes a vault's password from the file that ANSIBLE_VAULT_PASSWORD_FILE names.";
/** Marks each host's answer, whatever the release of Ansible prints around it. */
const ANSWER = /astu-value:([A-Za-z\d+/]+=*):/g;

/** Asks the `ansible-inventory` and `ansible` on PATH about one inventory. Neither connects to a host. */
export function installedAnsible(
  path: string,
  config: AnsibleConfig,
  { env = {}, warn }: ResolveContext,
  checkProgram: ProgramCheck,
): InstalledAnsible {
  function run(program: string, args: string[], need: string): ProgramEnd {
    checkProgram(need);
    const code = config.unnamedCode;
    if (code) {
      throw new AstuError("PERMISSION_DENIED", printable(`${need}, and ${code.name} would have Ansible run code`), {
        suggestion: `If you trust that setting (${describePlace(code)}), write: ANSIBLE_CONFIG=ansible.cfg astu ...`,
      });
    }
    // So that every release reads the files of a folder that astu has looked at, and no others.
    const settings = { ...env, ...SETTINGS, ANSIBLE_INVENTORY_IGNORE: config.ignoredEndings.join() };
    const ending = runNow(program, [`--inventory=${path}`, ...args], settings);
    if (ending) return ending;
    throw new AstuError("DEPENDENCY_MISSING", printable(`${need}, and ${program} is not installed`), {
      suggestion: "Install ansible-core, or write the values out, or choose a group that does not need them.",
    });
  }
  const failed = (need: string, how: string, said: string): AstuError =>
    programFailed(
      `${need}, and ${how}`,
      said,
      /vault|decrypt/i.test(said) ? VAULT_ADVICE : "Try it with Ansible itself.",
    );

  return {
    list(need) {
      const { failure, stdout, stderr } = run("ansible-inventory", ["--list"], need);
      const listing = failure ? undefined : jsonObject(stdout);
      if (!listing) throw failed(need, `ansible-inventory ${failure ?? "printed no listing"}`, unwrapped(stderr));
      for (const line of lastLines(unwrapped(stderr))) warn(`ansible-inventory said: ${line}`);
      return listing;
    },
    // `ansible-inventory` renders nothing, and `hostvars` leaves as it is whatever it fails to render.
    render(name, hosts, need) {
      const value = `lookup('vars', '${Buffer.from(name).toString("base64")}' | b64decode)`;
      const msg = `astu-value:{{ [inventory_hostname, ${value}] | to_json | b64encode }}:`;
      const limit = Deno.makeTempFileSync({ prefix: "astu-hosts-" });
      try {
        Deno.writeTextFileSync(limit, hosts.join("\n"));
        const args = ["all", `--limit=@${limit}`, "-m", "ansible.builtin.debug", "-a", `msg="${msg}"`];
        const { stdout, stderr } = run("ansible", args, need);
        const answers = new Map<string, unknown>(
          Array.from(stdout.matchAll(ANSWER), ([, coded]) => JSON.parse(Buffer.from(coded, "base64").toString())),
        );
        for (const host of hosts) {
          if (answers.has(host)) continue;
          const at = `\n${stdout}`.indexOf(`\n${host} | `);
          const said = at < 0 ? unwrapped(stderr) : /"msg": "(.*)"/.exec(stdout.slice(at))?.[1] ?? "";
          answers.set(host, failed(`${name} of the host ${host} needs Ansible`, "it gave no value", said));
        }
        return answers;
      } finally {
        Deno.removeSync(limit);
      }
    },
  };
}

/** Ansible's messages, one to a line. An error may go on to quote the inventory's lines, which are left out. */
function unwrapped(stderr: string): string {
  return stderr.split(/^(?=\[[A-Z ]+\]:|ERROR!)/m).map((message) => message.split("\n\n")[0].replace(/\s+/g, " "))
    .join("\n");
}
