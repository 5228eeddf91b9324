import assert from "node:assert/strict";
import type { DebianHost } from "./debian_host.ts";

/** One version of a package. It holds /etc/NAME.conf, which rpm replaces, and /etc/NAME.kept, which it does not. */
export interface RpmSpec {
  name: string;
  version: string;
  /** Gives it a security advisory. */
  security?: boolean;
  /** More lines for the head of its spec file. */
  tags?: string;
  /** A shell script that runs once it is installed. */
  post?: string;
}

const FOLDER = "/srv/repository";

/** The only source of a host in the rpm root, in a folder of that host. */
export class RpmRepository {
  readonly #host: DebianHost;
  readonly #advisories: string[] = [];

  constructor(host: DebianHost) {
    this.#host = host;
  }

  /** Makes the host a system with this ID in os-release, that has these packages at 1.0. */
  async furnish(system: string, names: readonly string[]): Promise<void> {
    await this.#sh(`rm /etc/os-release; echo ID=${system} >/etc/os-release
mkdir -p ${FOLDER} /etc/rpm /etc/yum.repos.d /etc/zypp/repos.d /etc/dnf/vars
echo '%_dbpath /var/lib/rpm' >/etc/rpm/macros
echo 9 >/etc/dnf/vars/releasever
printf '[lab]\\nname=lab\\nbaseurl=file://${FOLDER}\\ngpgcheck=0\\nenabled=1\\n' | tee /etc/zypp/repos.d/lab.repo >/etc/yum.repos.d/lab.repo
${names.map((name) => build({ name, version: "1.0" })).join("\n")}
rpm -i ${FOLDER}/noarch/*.rpm`);
  }

  async publish(...specs: RpmSpec[]): Promise<void> {
    this.#advisories.push(...specs.filter(({ security }) => security).map(advisory));
    await this.#sh(`${specs.map(build).join("\n")}
echo '<updates>${this.#advisories.join("")}</updates>' >/tmp/updateinfo.xml
createrepo_c -q --no-database ${FOLDER}
modifyrepo_c /tmp/updateinfo.xml ${FOLDER}/repodata`);
  }

  async #sh(script: string): Promise<void> {
    const { code, stderr } = await this.#host.sh(`set -e\n${script}`);
    assert.equal(code, 0, stderr);
  }
}

function build({ name, version, tags = "", post }: RpmSpec): string {
  return `cat >/tmp/package.spec <<'END'
Name: ${name}
Version: ${version}
Release: 1
Summary: a package for tests
License: MIT
BuildArch: noarch
AutoReqProv: no
Provides: /bin/sh
${tags}
%description
%install
mkdir -p %{buildroot}/etc
echo ${version} | tee %{buildroot}/etc/${name}.conf >%{buildroot}/etc/${name}.kept
${post ? `%post\n${post}` : ""}
%files
%config /etc/${name}.conf
%config(noreplace) /etc/${name}.kept
END
rpmbuild --quiet -bb -D '_rpmdir ${FOLDER}' -D '__os_install_post %{nil}' /tmp/package.spec`;
}

function advisory({ name, version }: RpmSpec): string {
  return `<update from="lab" status="stable" type="security" version="1"><id>LAB-${name}-${version}</id>
<title>a fix</title><issued date="1700000000"/><pkglist><collection>
<package name="${name}" epoch="0" version="${version}" release="1" arch="noarch">
<filename>${name}-${version}-1.noarch.rpm</filename></package></collection></pkglist></update>`;
}
