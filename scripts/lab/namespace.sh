#!/bin/sh
# Usage: namespace.sh UID GID COMMAND...
# Runs as root of a new network and mount namespace, sets it up, and becomes COMMAND as the user who called.
set -eu
uid=$1 gid=$2
shift 2

ip link set lo up

# A new /run also hides the sockets of nscd and systemd-resolved, through which a look-up could leave.
mount -n -t tmpfs -o mode=755 lab /run
mkdir /run/lab /run/sshd
# What is shared by the whole lab ends with this process.
echo $$ >/run/lab/pid

# Lays stdin over a file in /etc.
replace() {
  cat >"/run/lab/$1"
  if [ -e "/etc/$1" ]; then mount -n --bind "/run/lab/$1" "/etc/$1"; fi
}

replace hosts <"${0%/*}/hosts"
echo 'multi on' | replace host.conf
printf '%s: files\n' passwd group shadow hosts services protocols | replace nsswitch.conf

# Making the mount point would change the machine, so /var is rebuilt around it instead.
mkdir /run/lab/var /run/lab/var/empty
for entry in /var/*; do
  if [ -L "$entry" ]; then
    cp -P "$entry" /run/lab/var/
  elif [ -d "$entry" ] && [ "$entry" != /var/empty ]; then
    mkdir "/run/lab$entry"
    mount -n --rbind "$entry" "/run/lab$entry"
  fi
done
mount -n --rbind /run/lab/var /var

# ssh and sshd take a home from passwd, not from $HOME. These are empty, which keeps both out of the real one.
mkdir -p /run/home/root /run/home/tester /run/home/nopass
if [ "$uid" = 0 ]; then
  chown 2000:2000 /run/home/tester
  chown 2001:2001 /run/home/nopass
  replace passwd <<END
root:x:0:0::/run/home/root:/bin/bash
sshd:x:999:65534::/run/sshd:/usr/sbin/nologin
tester:x:2000:2000::/run/home/tester:/bin/sh
nopass:x:2001:2001::/run/home/nopass:/bin/sh
nobody:x:65534:65534::/nonexistent:/usr/sbin/nologin
END
  printf '%s\n' root:x:0: tty:x:5: tester:x:2000: nopass:x:2001: nogroup:x:65534: | replace group
  # The hash of TESTER_PASSWORD in tests/support/fleet.ts.
  hash='$6$lab$fWuyormh/nEAqDWSbUT6UhSQLR6qksx/hGCqWtlxoSugor6xRgKy35ZBj27iBdGYSAe/u7lwaW.gt.L2XEhF2.'
  printf '%s:19000:0:99999:7:::\n' 'root:*' 'sshd:*' "tester:$hash" 'nopass:*' 'nobody:*' | replace shadow

  # These defaults keep sudo from writing outside /run, and from remembering a password between tests.
  replace sudoers <<END
Defaults !fqdn, !lecture, !syslog, !use_pty, timestamp_timeout=0
root   ALL=(ALL:ALL) ALL
tester ALL=(ALL:ALL) ALL
nopass ALL=(ALL:ALL) NOPASSWD: ALL
END
  chmod 440 /run/lab/sudoers
  mkdir /run/lab/pam.d
  printf '%s required pam_unix.so nodelay\n' auth account session >/run/lab/pam.d/other
  if [ -d /etc/pam.d ]; then mount -n --bind /run/lab/pam.d /etc/pam.d; fi
  exec "$@"
fi

name=$(id -nu "$uid" 2>/dev/null || echo tester)
echo "$name:*:$uid:$gid::/run/home/tester:/bin/bash" | replace passwd
# An sshd that believes it is root switches to users that a user namespace does not have.
exec unshare --map-user="$uid" --map-group="$gid" "$@"
