import type { DriverSettings } from "../drivers/by_kind.ts";
import type { Driver } from "../drivers/driver.ts";
import type { ExportFields } from "../store/exchange/fields.ts";
import { shortAuthority } from "../targets/authority.ts";
import type { Place } from "../targets/host_index.ts";
import { dialledHost, hostKey } from "../targets/identity.ts";
import { loginOf, parseUser } from "../targets/login.ts";
import type { IpTarget, Login, SshHost, SshTarget } from "../targets/target.ts";
import type { MemberKind } from "./kind.ts";

/** What the kinds that ssh_config has a say in have in common. `host` is what ssh_config knows one by. */
export function sshHostTraits<T extends SshHost>(
  host: (target: T) => string,
): Required<Pick<MemberKind<T>, "host" | "label" | "identity" | "place" | "typedLogin">> {
  return {
    host,
    label: (target) => shortAuthority(host(target), target),
    identity(target, route) {
      const way = route(host(target), target);
      const to = dialledHost(target, way);
      return `${way.user}@${to.includes(":") ? `[${to}]` : to}:${way.port}${way.proxy ? ` via ${way.proxy}` : ""}`;
    },
    place: (target) => hostPlace([hostKey(host(target))], target),
    typedLogin: (target) => target,
  };
}

/** Whether a target's proxy is only jump hosts, with nothing that the shell which `ssh` gives them to would act on. */
export function isPlainJump(proxy: string): boolean {
  return /^ProxyJump=(?!-|.*[,@/[]-)[\w.%:@,/[\]+-]+$/.test(proxy);
}

export function hostPlace(hosts: readonly string[], { user, port = 22 }: Login): Place {
  return { hosts, user, port };
}

export async function sshDriver(settings: DriverSettings): Promise<Driver<IpTarget | SshTarget>> {
  const direct = async () => await (await import("../drivers/ssh/clients.ts")).startSshClients(settings);
  return settings.throughHolder?.(direct) ?? await direct();
}

/** The host and login of a URI that astu wrote. */
export function storedAuthority(uri: string): [host: string, login: Login] {
  const [, user, bracketed, plain, port] = /^\w+:\/\/(?:([^@]+)@)?(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(uri)!;
  const login = loginOf(user && decodeURIComponent(user), port ? Number(port) : undefined);
  return [plain ?? bracketed.replace("%25", "%"), login];
}

/** The login of an export's target. */
export function exportedLogin(fields: ExportFields): Login {
  return loginOf(
    fields.optional("user", (name) => fields.parsed(name, parseUser)) ?? undefined,
    fields.optional("port", (name) => fields.whole(name, 1, 65535)) ?? undefined,
  );
}
