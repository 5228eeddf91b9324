import type { FilePlace } from "./place.ts";

/** Each setting's spellings. The last that is set wins, even if an earlier one is set closer to the host. */
export const SPELLINGS = {
  address: ["ansible_host", "ansible_ssh_host"],
  user: ["ansible_user", "ansible_ssh_user"],
  port: ["ansible_port", "ansible_ssh_port"],
  keyFile: ["ansible_private_key_file", "ansible_ssh_private_key_file"],
} as const;

export const SSH_ARGUMENTS = ["ansible_ssh_args", "ansible_ssh_common_args", "ansible_ssh_extra_args"] as const;

/** What only the paramiko connection reads. */
export const PARAMIKO_SETTINGS = ["host", "user", "port", "private_key_file", "proxy_command"]
  .map((setting) => `ansible_paramiko_${setting}`);

export const PRIORITY = "ansible_group_priority";

/**
 * Why a value's text is not what Ansible would use. `typed` is a word that it reads as a boolean, a fraction or octal,
 * `literal` is what only Python can read, and `composite` is a list or a mapping.
 */
export type Obstacle = "jinja" | "vault" | "typed" | "literal" | "composite";

/** A variable's value, and where it was set. */
export interface AnsibleValue extends FilePlace {
  /** Null unsets the variable. */
  readonly text: string | null;
  readonly obstacle?: Obstacle;
}

/** The variables that one place sets. A value is looked at only when it is asked for. */
export interface AnsibleVariables {
  keys(): Iterable<string>;
  get(name: string): AnsibleValue | undefined;
}

/** A value that Ansible would pass through Jinja. */
export function templated(text: string, { file, line }: FilePlace): AnsibleValue {
  return { text, file, line, obstacle: /\{[{%#]/.test(text) ? "jinja" : undefined };
}
