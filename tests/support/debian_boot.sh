#!/bin/sh
# Usage: debian_boot.sh ROOT DIR NAME CONFINING_COMMAND...
# The first process of a test host's namespaces. When it ends, the kernel ends the host's other processes and mounts.
set -eu
[ $$ = 1 ]
lower=$1 dir=$2 name=$3
shift 3
exec >>"$dir/log" 2>&1

mkdir -p "$dir/work" "$dir/root"
mount -n -t overlay -o "lowerdir=$lower,upperdir=$dir/upper,workdir=$dir/work" debian "$dir/root"
cd "$dir/root"
hostname "$name"

# Read-only, since /proc/sys and /proc/sysrq-trigger are those of the real machine.
mount -n -t proc -o ro proc proc
mount -n -t tmpfs -o mode=755 run run
mkdir run/sshd
mkdir -m 1777 run/lock
mkfifo -m 600 run/initctl
cat /proc/sys/kernel/random/uuid >"$dir/boot_id"
mount -n --bind -o ro "$dir/boot_id" proc/sys/kernel/random/boot_id

mount -n -t tmpfs -o mode=755 dev dev
for device in null zero full random urandom tty; do cp -a "/dev/$device" dev/; done
mkdir dev/pts
mkdir -m 1777 dev/shm
mount -n -t devpts -o newinstance,ptmxmode=666,mode=620,gid=5 devpts dev/pts
ln -s pts/ptmx dev/ptmx
ln -s /proc/self/fd dev/fd
ln -s fd/0 dev/stdin
ln -s fd/1 dev/stdout
ln -s fd/2 dev/stderr

# While the shell waits for `cat` it reaps orphans, as init must. The pause lets `reboot` return, as a real one may.
exec "$@" chroot . sh -c '/usr/sbin/sshd -D -e & cat /run/initctl; sleep 0.1'
