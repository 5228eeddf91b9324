import { randomBytes } from "node:crypto";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { LAN } from "../qemu/arguments.ts";
import type { GuestKeys } from "./keys.ts";

/** A member of a private network. */
export interface Neighbour {
  readonly name: string;
  readonly address: string;
}

const HOST_KEY = "/etc/ssh/ssh_host_ed25519_key";
const NETWORK_SCRIPT = "/etc/astu/network";

const NETWORK_UNIT = `[Unit]
Description=astu's private network
ConditionPathExists=${NETWORK_SCRIPT}
Before=ssh.service sshd.service

[Service]
Type=oneshot
ExecStart=/bin/sh ${NETWORK_SCRIPT}

[Install]
WantedBy=multi-user.target`;

/**
 * What an image needs once. cloud-init is turned off, or a reboot would give a clone its template's keys again. The
 * private card is kept from the network managers, each of which would need its own form of the address. Host keys of
 * the types that astu does not replace are removed, as every clone would share them.
 */
export const PREPARE_SCRIPT: string = `
mkdir -p /etc/astu /etc/cloud /root/.ssh
chmod 700 /root/.ssh
: >/etc/cloud/cloud-init.disabled
rm -f /etc/ssh/ssh_host_*sa_key /etc/ssh/ssh_host_*sa_key.pub
if [ -d /run/systemd/system ]; then
  mkdir -p /etc/systemd/network /etc/systemd/system/multi-user.target.wants
  ${write("/etc/systemd/network/00-astu.network", `[Match]\nPermanentMACAddress=${LAN.mac}\n\n[Link]\nUnmanaged=yes`)}
  ${write("/etc/systemd/system/astu-network.service", NETWORK_UNIT)}
  ln -sf ../astu-network.service /etc/systemd/system/multi-user.target.wants/
fi
if [ -d /etc/NetworkManager/conf.d ]; then
  ${write("/etc/NetworkManager/conf.d/astu.conf", `[keyfile]\nunmanaged-devices+=mac:${LAN.mac}`)}
  nmcli general reload conf || :
fi`;

/** Waits until a first boot has nothing more to do, so that no clone does it again. */
export const SETTLE_SCRIPT = `
if [ -d /run/systemd/system ]; then timeout 120 systemctl is-system-running --wait || :; fi
sync`;

/** Gives a guest its own name, ID and keys. It starts few programs, as a clone runs it before its first command. */
export function identityScript(name: string, keys: GuestKeys): string {
  return `
echo ${randomBytes(32).toString("hex")} >/dev/urandom
${write("/etc/hostname", name)}
${write("/proc/sys/kernel/hostname", name)}
${hostsScript([{ name, address: "127.0.1.1" }])}
${machineIdScript()}
${write(`${HOST_KEY}.pub`, keys.hostPublic)}
umask 077
${write("/root/.ssh/authorized_keys", keys.authorized)}
${write(HOST_KEY, keys.hostPrivate.trimEnd())}
if command -v restorecon >/dev/null; then restorecon -R /root/.ssh /etc/ssh /etc/hostname /etc/systemd || :; fi
if [ -s /run/sshd.pid ]; then read -r pid </run/sshd.pid; kill -s HUP "$pid" || :; fi`;
}

/**
 * An image may have an ID built in, and a saved boot always has one. Early in a first boot the file is a read-only
 * mount. journalctl looks only in the folder of the present ID, and journald reads that when it starts.
 */
function machineIdScript(): string {
  const id = crypto.randomUUID().replaceAll("-", "");
  return `former=
if [ -s /etc/machine-id ]; then read -r former </etc/machine-id || :; fi
${write("/etc/machine-id", id)} || { umount /etc/machine-id; ${write("/etc/machine-id", id)}; }
if [ -f /var/lib/dbus/machine-id ]; then ${write("/var/lib/dbus/machine-id", id)}; fi
if [ -d /run/systemd/system ]; then
  for logs in /var/log/journal /run/log/journal; do
    if [ -n "$former" ] && [ -d "$logs/$former" ]; then mv "$logs/$former" "$logs/${id}"; fi
  done
  systemctl --no-block try-restart systemd-journald.service || :
fi`;
}

/** Puts the guest on its private network, now and at each boot, when udev may still be renaming the card. */
export function addressScript(address: string, prefix: number): string {
  const mac = ["52:54:01", ...address.split(".").slice(1).map((part) => Number(part).toString(16).padStart(2, "0"))];
  const script = `for try in 1 2 3 4 5 6 7 8 9 10; do
  for card in /sys/bus/pci/devices/0000:00:${LAN.slot}/virtio*/net/*; do card=\${card##*/}; done
  ip link set dev "$card" address ${mac.join(":")} && ip link set dev "$card" up &&
    ip address replace ${address}/${prefix} dev "$card" && exit
  sleep 1
done
exit 1`;
  return `${write(NETWORK_SCRIPT, script)}\n(. ${NETWORK_SCRIPT})`;
}

/** Replaces astu's lines of the hosts file if they differ, and keeps the others, on a full disk too. */
export function hostsScript(neighbours: readonly Neighbour[]): string {
  const lines = neighbours.map(({ name, address }) => `${address} ${name} # astu`).join("\n");
  return `others= ours= wanted=${shellQuote(`${lines}\n`)}
if [ -e /etc/hosts ]; then
  while IFS= read -r line || [ -n "$line" ]; do
    case $line in *' # astu') ours="$ours$line\n" ;; *) others="$others$line\n" ;; esac
  done </etc/hosts
fi
if [ "$ours" != "$wanted" ]; then
  printf %s "$others$wanted" >/etc/hosts.astu
  mv /etc/hosts.astu /etc/hosts
fi`;
}

/** Saved RAM holds the time at which it was saved. BusyBox takes no fraction of a second. */
export function clockScript(): string {
  const seconds = Date.now() / 1000;
  return `date -u -s @${seconds.toFixed(3)} 2>/dev/null || date -u -s @${Math.round(seconds)}`;
}

/** `printf` is built into the shell, so the text reaches no process list. */
function write(path: string, text: string): string {
  return `printf '%s\\n' ${shellQuote(text)} >${path}`;
}
