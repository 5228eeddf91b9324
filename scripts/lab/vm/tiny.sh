#!/bin/sh
# tiny.sh ARCHITECTURE OUTPUT
# Builds, in the current folder, a guest of Debian's cloud kernel, busybox and OpenSSH.
set -eu
umask 022
architecture=$1 output=$2
here=$(dirname "$0")
case $architecture in
  amd64) console=ttyS0 ;;
  arm64) console=ttyAMA0 ;;
esac

sh "$here/packages.sh" "$architecture" debian "linux-image-cloud-$architecture" busybox-static openssh-server

# Copies a file, and each library that it names.
add_program() {
  install -D "$1" "root/$2"
  for library in $(grep -aoE '(lib|ld-)[[:alnum:]_+.-]+\.so\.[0-9]+' "$1" | sort -u); do
    found=$(find debian -name "$library" -path '*-linux-gnu/*' | head -n 1)
    if [ -n "$found" ] && [ ! -e "root/lib/$library" ]; then add_program "$found" "lib/$library"; fi
  done
}

# Lists a module after those that it needs. One that has no file is built into the kernel.
add_module() {
  local file needed
  file=$(find debian -name "$(echo "$1" | sed 's/[_-]/[_-]/g').ko*")
  if [ -z "$file" ] || [ -e "initrd/$1.ko" ]; then return; fi
  xz -dcf "$file" >"initrd/$1.ko"
  for needed in $(tr '\0' '\n' <"initrd/$1.ko" | sed -n 's/^depends=//p' | tr ,- ' _'); do add_module "$needed"; done
  echo "$1" >>initrd/modules
}

busybox=$(find debian -type f -path '*/bin/busybox')
mkdir -p initrd/dev initrd/proc initrd/root
for module in virtio_pci virtio_blk virtio_net virtio_rng crc32c_generic ext4 vfat nls_cp437 nls_ascii nls_utf8; do
  add_module $module
done
install "$busybox" initrd/busybox
install "$here/tiny_initrd.sh" initrd/init

for folder in bin lib sbin usr/bin usr/sbin dev proc sys run tmp mnt etc/ssh root var/log; do mkdir -p root/$folder; done
(cd initrd && find . | cpio --quiet -o -H newc) >root/initrd.img
cp debian/boot/vmlinuz-* root/vmlinuz
install "$busybox" root/bin/busybox
install "$here/tiny_boot.sh" root/etc/boot
ln -s lib root/lib64
ln -s ../run root/var/run
for program in debian/usr/sbin/sshd debian/usr/bin/ssh debian/usr/bin/ssh-keygen debian/usr/lib/openssh/sshd-*; do
  if [ -f "$program" ]; then add_program "$program" "${program#debian/}"; fi
done
chmod 1777 root/tmp
chmod 700 root/root

cd root/etc
printf 'root:*:0:0::/root:/bin/sh\nsshd:*:100:65534::/run/sshd:/bin/false\n' >passwd
printf 'root:x:0:\nnogroup:x:65534:\n' >group
printf 'passwd: files\ngroup: files\nhosts: files\n' >nsswitch.conf
echo '127.0.0.1 localhost' >hosts
echo tiny >hostname
printf 'ID=tiny\nNAME="The tiny guest"\n' >os-release
cat >inittab <<END
::sysinit:/bin/busybox sh /etc/boot
::shutdown:/bin/busybox kill -9 -1
::shutdown:/bin/busybox sync
::shutdown:/bin/busybox mount -o remount,ro /
END
cat >ssh/sshd_config <<END
HostKey /etc/ssh/ssh_host_ed25519_key
PidFile /run/sshd.pid
PasswordAuthentication no
KbdInteractiveAuthentication no
Subsystem sftp internal-sftp
END
cd ../..

loader=grub
if [ "$architecture" = amd64 ] && [ "$(dpkg --print-architecture)" = amd64 ]; then loader=syslinux; fi
sh "$here/disk.sh" "$architecture" root 256 "console=$console quiet cryptomgr.notests" "$output" $loader
