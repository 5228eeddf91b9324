import { AstuError, toAstuError } from "../../base/error.ts";
import { parseHost } from "../../targets/host.ts";
import type { AnsibleConfig } from "./config.ts";
import type { ListedHost } from "./groups.ts";
import { describePlace, type FilePlace } from "./place.ts";
import { divertingArgument } from "./ssh_arguments.ts";
import { type AnsibleValue, type Obstacle, PARAMIKO_SETTINGS, SPELLINGS, SSH_ARGUMENTS } from "./variables.ts";
import type { Layer } from "./vars_folder.ts";

/** How Ansible would reach one host. */
export interface AnsibleHost {
  name: string;
  address: string;
  user?: string;
  port?: number;
  /** As it is written: it may start with `~`, or be relative to the working folder. */
  keyFile?: string;
}

interface Setting extends FilePlace {
  readonly name: string;
  readonly text: string;
  /** The environment variable that takes the place of a setting of ansible.cfg. */
  readonly override?: string;
}

const LEAVE_OUT = "or choose a group without this host, with ?group=NAME.";
const OBSTACLES: Record<Obstacle, [problem: string, suggestion: string]> = {
  jinja: ["needs Jinja, which astu does not run", `Write the value out, ${LEAVE_OUT}`],
  vault: ["is in Ansible's vault, which astu does not open", `Write the value out, ${LEAVE_OUT}`],
  typed: ["is not plain text to Ansible", "Write one value, in quotes and without backslashes."],
};

/** Works out a host's connection from its layers of variables, the weakest first. It refuses rather than guess. */
export function connectionOf(
  host: ListedHost,
  fallbacks: AnsibleConfig["fallbacks"],
  layers: readonly Layer[],
): AnsibleHost {
  const variables = new Map<string, AnsibleValue>();
  for (const layer of layers) {
    if ("vaultFile" in layer) throw sealed(host, layer.vaultFile);
    for (const [name, value] of layer) variables.set(name, value);
  }

  function refuse({ name, file, line, override }: Omit<Setting, "text">, problem: string, advice = ""): AstuError {
    // A setting of ansible.cfg holds for every host, so no choice of group avoids it.
    const suggestion = override && advice.endsWith(LEAVE_OUT)
      ? `${advice.slice(0, -`, ${LEAVE_OUT}`.length)}. To have astu pass over the setting, write: ${override}= astu ...`
      : advice || undefined;
    const message = `${name} of the host ${host.name} ${problem} (${describePlace({ file, line })})`;
    return new AstuError("CONFIG_INVALID", message, {
      suggestion,
      details: { variable: name, host: host.name, file, line },
    });
  }

  function setting(...spellings: readonly string[]): Setting | undefined {
    const name = spellings.findLast((spelling) => typeof variables.get(spelling)?.text === "string");
    const value = name ? { ...variables.get(name)!, name } : spellings.map((one) => fallbacks.get(one)).find(Boolean);
    if (value?.obstacle) throw refuse(value, ...OBSTACLES[value.obstacle]);
    return value && { ...value, text: value.text! };
  }

  const connection = setting("ansible_connection");
  const plugin = connection?.text.replace(/^ansible\.(?:builtin|legacy)\./, "") ?? "ssh";
  if (connection && !["ssh", "smart", "paramiko", "paramiko_ssh"].includes(plugin)) {
    throw refuse(connection, `is "${connection.text}", not SSH`, `Reach it as another kind of target, ${LEAVE_OUT}`);
  }
  const moveIt = `Move that to ~/.ssh/config, which both astu and Ansible read, ${LEAVE_OUT}`;
  const paramiko = plugin.startsWith("paramiko") ? setting(...PARAMIKO_SETTINGS) : undefined;
  if (paramiko) throw refuse(paramiko, "could send the connection elsewhere", moveIt);
  const program = setting("ansible_ssh_executable");
  if (program && !/^(?:\/usr\/bin\/)?ssh$/.test(program.text)) {
    throw refuse(program, "names a program that could send the connection elsewhere", moveIt);
  }
  for (const name of SSH_ARGUMENTS) {
    const words = setting(name);
    const argument = words && divertingArgument(words.text);
    if (argument) throw refuse(words, `has ${argument}, which could send the connection elsewhere`, moveIt);
  }

  const address = setting(...SPELLINGS.address) ?? { ...host, name: "the name", text: host.name };
  const found: AnsibleHost = { name: host.name, address: address.text };
  try {
    parseHost(address.text);
  } catch (error) {
    const { message, suggestion } = toAstuError(error);
    throw refuse(address, `cannot be connected to: ${message}`, suggestion);
  }
  const port = setting(...SPELLINGS.port);
  if (port) {
    found.port = /^\d+$/.test(port.text) ? Number(port.text) : 0;
    if (found.port < 1 || found.port > 65_535) throw refuse(port, "is not a port", "A port is 1 to 65535.");
  }
  for (const key of ["user", "keyFile"] as const) {
    const word = setting(...SPELLINGS[key]);
    if (!word?.text) continue;
    if (/\s[#;]|[\p{Cc}\p{Cf}\ufffd]/u.test(word.text)) {
      const suggestion = "Put a comment on its own line, and save the file as UTF-8.";
      throw refuse(word, "holds a comment or a character that cannot be read", suggestion);
    }
    found[key] = word.text;
  }
  return found;
}

function sealed(host: ListedHost, file: string): AstuError {
  const message = `${file} is in Ansible's vault, and could set ansible_host or the like for the host ${host.name}`;
  return new AstuError("CONFIG_INVALID", message, {
    suggestion: `Encrypt only its secret values, with \`ansible-vault encrypt_string\`, ${LEAVE_OUT}`,
    details: { host: host.name, file },
  });
}
