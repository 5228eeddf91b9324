/** What logs in to a machine as root, and what pins its host key. */
export interface LoginFiles {
  readonly keyFile: string;
  readonly knownHostsFile: string;
}

export function loginFiles(folder: string): LoginFiles {
  return { keyFile: `${folder}/id_ed25519`, knownHostsFile: `${folder}/known_hosts` };
}
