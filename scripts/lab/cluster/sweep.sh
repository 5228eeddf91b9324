#!/bin/sh
# Removes the cgroups of every lab that has ended. That can be done only once their processes are gone, so it waits.
for _ in $(seq 100); do
  busy=
  for group in $(find /sys/fs/cgroup -type d -name 'astu-lab-*' -prune 2>/dev/null); do
    [ -e "/proc/${group##*-}/cwd" ] || find "$group" -depth -type d -delete 2>/dev/null || busy=$group
  done
  [ -n "$busy" ] || exit 0
  sleep 0.2
done
echo "cannot remove the cgroup $busy" >&2
exit 1
