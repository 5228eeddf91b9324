#!/bin/sh
# disk.sh ARCHITECTURE ROOT MEGABYTES KERNEL_OPTIONS OUTPUT [LOADER]
# Makes a bootable qcow2 of the folder ROOT, which has /vmlinuz and /initrd.img. Nothing is mounted. The root file
# system is labelled `root`, and is the last partition, so that it can grow. LOADER is grub, or for an amd64 guest on an
# amd64 machine syslinux. Without KVM that loads a kernel in under a second, where GRUB takes seven.
set -eu
architecture=$1 root=$2 megabytes=$3 kernel_options=$4 output=$5 loader=${6:-grub}
here=$(dirname "$0")

bytes() { for byte; do printf "\\$(printf %o $((byte & 255)))"; done; }
sectors() { bytes $(($1 << 11)) $(($1 << 11 >> 8)) $(($1 << 11 >> 16)) $(($1 << 11 >> 24)); }
# partition FLAGS TYPE START SIZE, the last two in megabytes
partition() {
  bytes "$1" 254 255 255 "$2" 254 255 255
  sectors "$3"
  sectors "$4"
}
write_at() { dd of=disk.raw bs=1M seek="$1" oflag=seek_bytes conv=notrunc status=none; }

# core_image PLATFORM ROOT_PARTITION MODULE...
core_image() {
  sh "$here/packages.sh" "$(dpkg --print-architecture)" grub grub-common
  platform=$1
  printf 'set root=(hd0,msdos%s)\nlinux /vmlinuz %s\ninitrd /initrd.img\nboot\n' "$2" "$kernel_options" >grub.cfg
  shift 2
  LD_LIBRARY_PATH=$(echo grub/lib/*-linux-gnu grub/usr/lib/*-linux-gnu | tr ' ' :) grub/usr/bin/grub-mkimage \
    -O "$platform" -d "loader/usr/lib/grub/$platform" -c grub.cfg -p /boot/grub -o core.img \
    part_msdos ext2 linux boot "$@"
}

truncate -s "${megabytes}M" disk.raw
if [ "$loader" = syslinux ]; then
  start=33
  sh "$here/packages.sh" amd64 loader syslinux syslinux-common mtools
  PATH=$PWD/loader/usr/bin:$PATH
  printf 'default guest\nlabel guest\nlinux /vmlinuz\ninitrd /initrd.img\nappend %s\n' "$kernel_options" >syslinux.cfg
  mformat -i boot.img -C -T 65536 ::
  mcopy -i boot.img "$root/vmlinuz" "$root/initrd.img" syslinux.cfg ::
  syslinux --install boot.img
  write_at 0 <loader/usr/lib/SYSLINUX/mbr.bin
  write_at $((1 << 20)) <boot.img
  { partition 128 14 1 32 && partition 0 131 $start $((megabytes - start)); } | write_at 446
elif [ "$architecture" = amd64 ]; then
  start=1
  sh "$here/packages.sh" amd64 loader grub-pc-bin
  core_image i386-pc 1 biosdisk
  head -c 440 loader/usr/lib/grub/i386-pc/boot.img | write_at 0
  write_at 512 <core.img
  partition 128 131 $start $((megabytes - start)) | write_at 446
else
  start=9
  sh "$here/packages.sh" arm64 loader grub-efi-arm64-bin
  core_image arm64-efi 2
  mformat -i efi.img -C -T 16384 ::
  mmd -i efi.img ::EFI ::EFI/BOOT
  mcopy -i efi.img core.img ::EFI/BOOT/BOOTAA64.EFI
  write_at $((1 << 20)) <efi.img
  { partition 0 239 1 8 && partition 0 131 $start $((megabytes - start)); } | write_at 446
fi
bytes 85 170 | write_at 510
mke2fs -q -t ext4 -b 4096 -L root -E "offset=$((start << 20))" -d "$root" disk.raw "$((megabytes - start))M"
qemu-img convert -f raw -O qcow2 disk.raw "$output"
