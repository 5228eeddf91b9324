#!/busybox sh
# The tiny guest's first process: loads the drivers, and moves to the disk.
set -e
/busybox mount -t devtmpfs dev /dev
/busybox mount -t proc proc /proc
for module in $(/busybox cat /modules); do /busybox insmod "/$module.ko"; done
/busybox mount -t ext4 -o noatime,noinit_itable "$(/busybox findfs LABEL=root)" /root
/busybox mount --move /dev /root/dev
/busybox umount /proc
exec /busybox switch_root /root /bin/busybox init
