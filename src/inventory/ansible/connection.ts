import { AstuError, toAstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { parseHost } from "../../targets/host.ts";
import type { AnsibleConfig } from "./config.ts";
import type { ListedHost } from "./groups.ts";
import { aboutVariable, type HostValues, OBSTACLES, winner } from "./host_values.ts";
import type { FilePlace } from "./place.ts";
import { readSshArguments, type SshArguments } from "./ssh_arguments.ts";
import { type AnsibleVariables, PARAMIKO_SETTINGS, SPELLINGS, SSH_ARGUMENTS } from "./variables.ts";

/** How Ansible would reach one host. */
export interface AnsibleHost {
  name: string;
  address: string;
  /** Set unless it is SSH, and then what follows is left out. */
  connection?: string;
  user?: string;
  port?: number;
  /** As it is written: it may start with `~`, or be relative to the working folder. */
  keyFile?: string;
  /** As `ProxyJump=HOSTS` or `ProxyCommand=COMMAND`. */
  proxy?: string;
}

interface Setting extends FilePlace {
  readonly name: string;
  readonly text: string;
  /** The environment variable that takes the place of a setting of ansible.cfg. */
  readonly override?: string;
}

/** Throws what `need` leads up to, unless a program that this file names may be run. */
export type ProgramCheck = (need: string, file?: string) => void;

const LEAVE_OUT = "or choose a group without this host, with ?group=NAME.";
const MOVE_IT = `Move that to ~/.ssh/config, which both astu and Ansible read, ${LEAVE_OUT}`;
const COLLECTION = /^ansible\.(?:builtin|legacy|netcommon)\./;
/** The plugins that log in over SSH with a library, and so take no arguments for `ssh`. */
const SSH_LIBRARIES = ["paramiko", "paramiko_ssh", "libssh", "network_cli"];
const LIBRARY_SETTINGS = [...PARAMIKO_SETTINGS, "ansible_libssh_host", "ansible_libssh_user"]
  .concat("ansible_libssh_proxy_command", "ansible_libssh_config_file");

/** Works out how hosts are reached. It refuses rather than guess. */
export class Connections {
  readonly #values: HostValues;
  readonly #fallbacks: AnsibleConfig["fallbacks"];
  readonly #checkProgram: ProgramCheck;
  /** By their text, which most hosts share. */
  readonly #arguments = new Map<string, SshArguments>();
  #host!: ListedHost;
  #layers: readonly AnsibleVariables[] = [];

  constructor(values: HostValues, fallbacks: AnsibleConfig["fallbacks"], checkProgram: ProgramCheck) {
    this.#values = values;
    this.#fallbacks = fallbacks;
    this.#checkProgram = checkProgram;
  }

  of(host: ListedHost): AnsibleHost {
    this.#host = host;
    this.#layers = this.#values.layers(host);
    const { name, file, line } = host;
    const connection = this.#setting("ansible_connection");
    if (connection) {
      const plugin = connection.text.replace(COLLECTION, "");
      if (plugin === "local") return { name, address: "localhost", connection: plugin };
      if (SSH_LIBRARIES.includes(plugin)) {
        const own = this.#spelled(LIBRARY_SETTINGS);
        if (own) throw this.#refuse(own, "could send the connection elsewhere", MOVE_IT);
      } else if (plugin !== "ssh" && plugin !== "smart") {
        if (!/^\w[\w.]*$/.test(plugin)) throw this.#refuse(connection, "names no connection", "Write ssh or local.");
        return { name, address: this.#spelled(SPELLINGS.address)?.text ?? name, connection: plugin };
      }
    }
    const program = this.#setting("ansible_ssh_executable");
    if (program && !/^(?:\/usr\/bin\/)?ssh$/.test(program.text)) {
      throw this.#refuse(program, "names a program that could send the connection elsewhere", MOVE_IT);
    }

    const address = this.#spelled(SPELLINGS.address) ?? { name: "the name", text: name, file, line };
    // Ansible hands `me@host` to ssh as it is, where a user that is given otherwise wins.
    const at = address.text.includes(":") ? -1 : address.text.lastIndexOf("@");
    const found: AnsibleHost = { name, address: address.text.slice(at + 1) };
    try {
      parseHost(found.address);
    } catch (error) {
      const { message, suggestion } = toAstuError(error);
      throw this.#refuse(address, `cannot be connected to: ${redact(message)}`, suggestion);
    }
    const port = this.#spelled(SPELLINGS.port);
    if (port) {
      found.port = /^\d+$/.test(port.text) ? Number(port.text) : 0;
      if (found.port < 1 || found.port > 65_535) throw this.#refuse(port, "is not a port", "A port is 1 to 65535.");
    }
    const user = this.#word(SPELLINGS.user) ?? (at > 0 ? address.text.slice(0, at) : undefined);
    if (user) found.user = user;
    const keyFile = this.#word(SPELLINGS.keyFile);
    if (keyFile) found.keyFile = keyFile;
    for (const variable of SSH_ARGUMENTS) this.#addArguments(variable, found);
    return found;
  }

  #addArguments(variable: string, found: AnsibleHost): void {
    const words = this.#setting(variable);
    if (!words) return;
    let read = this.#arguments.get(words.text);
    if (!read) this.#arguments.set(words.text, read = readSshArguments(words.text));
    const { diverting, keyFile, proxy } = read;
    if (diverting) throw this.#refuse(words, `has ${diverting}, which could send the connection elsewhere`, MOVE_IT);
    if (keyFile) found.keyFile ??= keyFile;
    const isCommand = proxy?.startsWith("ProxyCommand=");
    if (!proxy || (found.proxy && !(isCommand && /^ProxyJump=none$/i.test(found.proxy)))) return;
    found.proxy = proxy;
    if (!isCommand || /^ProxyCommand=none$/i.test(proxy)) return;
    this.#checkProgram(aboutVariable(words.name, this.#host, "has a ProxyCommand", words), words.file);
    if (redact(proxy) === proxy) return;
    throw this.#refuse(words, "has a ProxyCommand with a password, which a job would store", MOVE_IT);
  }

  #word(spellings: readonly string[]): string | undefined {
    const word = this.#spelled(spellings);
    if (!word || !/\s[#;]|[\p{Cc}\p{Cf}\ufffd]/u.test(word.text)) return word?.text || undefined;
    const suggestion = "Put a comment on its own line, and save the file as UTF-8.";
    throw this.#refuse(word, "holds a comment or a character that cannot be read", suggestion);
  }

  /** The last of the spellings that is set, and only then what ansible.cfg says. */
  #spelled(spellings: readonly string[]): Setting | undefined {
    for (let at = spellings.length - 1; at >= 0; at--) {
      const found = this.#variable(spellings[at]);
      if (found) return found;
    }
    return this.#fallbacks.size === 0 ? undefined : spellings.map((name) => this.#fallback(name)).find(Boolean);
  }

  #setting(name: string): Setting | undefined {
    return this.#variable(name) ?? this.#fallback(name);
  }

  #variable(name: string): Setting | undefined {
    const written = winner(this.#layers, name);
    if (!written) return undefined;
    const { text, obstacle, file, line } = this.#values.settled(this.#host, name, written);
    if (!obstacle) return text === null ? undefined : { name, text, file, line };
    throw this.#refuse({ name, file, line }, OBSTACLES[obstacle], "Write one value, in quotes.");
  }

  #fallback(name: string): Setting | undefined {
    const value = this.#fallbacks.get(name);
    if (value?.obstacle) throw this.#refuse(value, OBSTACLES[value.obstacle], `Write the value out, ${LEAVE_OUT}`);
    return value as Setting | undefined;
  }

  #refuse({ name, file, line, override }: Omit<Setting, "text">, problem: string, advice = ""): AstuError {
    // A setting of ansible.cfg holds for every host, so no choice of group avoids it.
    const suggestion = override && advice.endsWith(LEAVE_OUT)
      ? `${advice.slice(0, -`, ${LEAVE_OUT}`.length)}. To have astu pass over the setting, write: ${override}= astu ...`
      : advice || undefined;
    return new AstuError("CONFIG_INVALID", aboutVariable(name, this.#host, problem, { file, line }), {
      suggestion,
      details: { variable: name, host: this.#host.name, file, line },
    });
  }
}
