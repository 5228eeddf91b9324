# What the tiny guest's init runs at each boot. It stands in for cloud-init and systemd.
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
/bin/busybox mount -t proc proc /proc
[ -e /bin/sh ] || /bin/busybox --install -s /bin
mount -t sysfs sys /sys
mount -t tmpfs -o mode=755 run /run
mkdir -p /dev/pts /run/sshd
mount -t devpts pts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s /proc/self/fd/0 /dev/stdin
ln -s /proc/self/fd/1 /dev/stdout
ln -s /proc/self/fd/2 /dev/stderr

ip link set lo up
for card in /sys/class/net/*; do
  read -r address <"$card/address"
  if [ "$address" = 52:54:00:00:00:01 ]; then
    ip address add 10.0.2.15/24 dev "${card##*/}"
    ip link set "${card##*/}" up
    ip route add default via 10.0.2.2
  fi
done

if [ ! -e /etc/cloud/cloud-init.disabled ] && mount -t vfat -o ro "$(findfs LABEL=CIDATA)" /mnt; then
  sh /mnt/user-data
  umount /mnt
fi
hostname -F /etc/hostname
if [ -e /etc/astu/network ]; then sh /etc/astu/network; fi
/usr/sbin/sshd && echo "The tiny guest is up"
