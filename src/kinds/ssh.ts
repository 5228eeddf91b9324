import { isAddress } from "../base/address.ts";
import { hostUriParser, shortAuthority, uriAuthority } from "../targets/authority.ts";
import { parseHost } from "../targets/host.ts";
import { hostKey, labelKey } from "../targets/identity.ts";
import type { SshTarget } from "../targets/target.ts";
import { ansible } from "./ansible/kind.ts";
import { inventory } from "./inventory.ts";
import type { MemberKind } from "./kind.ts";
import { exportedLogin, hostPlace, isPlainJump, sshDriver, sshHostTraits, storedAuthority } from "./ssh_host.ts";

export const ssh: MemberKind<SshTarget> = {
  ...sshHostTraits<SshTarget>(({ host }) => host),
  scheme: "ssh",
  parse: hostUriParser("ssh"),
  format: (target) => `ssh://${uriAuthority(target.host, target)}`,
  shortForm: (target) => listedLabel(target) ?? ssh.format(target),
  label: (target) => listedLabel(target) ?? shortAuthority(target.host, target),
  shortLabel: (target) => target.name ?? shortAuthority(target.host, target),
  place(target) {
    const listed = target.name === undefined ? [] : [hostKey(target.name), labelKey(listedLabel(target)!)];
    return hostPlace([hostKey(target.host), ...listed], target);
  },
  typedLogin: (target) => target.name === undefined ? target : {},
  tokens(target, route) {
    const { name, host } = target;
    const ip = name !== undefined && isAddress(host) ? host : undefined;
    return { host: name, user: route(host, target).user, ip };
  },
  note: ({ proxy }) => proxy === undefined ? undefined : ["proxy", proxy],
  columns: ({ name, ansible, keyFile, proxy }) => ({ name, ansible, keyFile, proxy }),
  restore({ uri, name, ansible, keyFile, proxy }) {
    const [host, login] = storedAuthority(uri);
    const listed = ansible && { ansible, ...(keyFile && { keyFile }), ...(proxy && { proxy }) };
    return { kind: "ssh", host, ...login, ...(name && { name }), ...listed };
  },
  read: (fields) => ({
    kind: "ssh",
    host: fields.parsed("host", parseHost),
    name: fields.label("name"),
    ansible: fields.label("ansible"),
    keyFile: fields.label("keyFile"),
    // A file that someone sent must not bring a command with it.
    proxy: [fields.label("proxy")].find((proxy) => proxy && isPlainJump(proxy)),
    ...exportedLogin(fields),
  }),
  driver: sshDriver,
};

/** Bare, an inventory's name would be read as a DNS name, which may be another machine. */
function listedLabel({ name, ansible: path }: SshTarget): string | undefined {
  if (name === undefined) return undefined;
  if (path === undefined) return inventory.format({ kind: "inventory", name });
  return ansible.format({ kind: "ansible", path, host: name });
}
