#!/bin/sh
# debian.sh OUTPUT
# Makes a cloud image of the freshly installed system in ./root.
set -eu
umask 022

# Without this, cloud-init may go looking for a cloud's metadata service.
echo 'datasource_list: [NoCloud, None]' >root/etc/cloud/cloud.cfg.d/99_lab.cfg
echo 'LABEL=root / ext4 defaults 0 1' >root/etc/fstab
echo localhost >root/etc/hostname
printf '127.0.0.1 localhost\n::1 localhost ip6-localhost ip6-loopback\n' >root/etc/hosts
: >root/etc/machine-id
rm -f root/var/lib/dbus/machine-id
ln -sf ../run/systemd/resolve/stub-resolv.conf root/etc/resolv.conf
chroot root systemctl --root=/ enable systemd-networkd

sh "$(dirname "$0")/disk.sh" amd64 root 2048 "root=LABEL=root ro console=ttyS0" "$1"
