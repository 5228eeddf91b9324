#!/bin/sh
# Usage: confine.sh NAME COMMAND...
# Makes COMMAND the first process of new namespaces, where a new cgroup NAME is the root of every hierarchy.
set -eu
name=$1
shift

grep -E '^\S+ /sys/fs/cgroup\S* cgroup2? ' /proc/mounts >cgroup-mounts
while read -r _ point type options _; do
  # Under version 1 it stays inside the caller's limits. Under 2, a cgroup with processes cannot hand controllers down.
  parent=$point
  if [ "$type" = cgroup ]; then
    parent=$point$(awk -F: -v all=",$options," '$2 != "" && index(all, "," $2 ",") { print $3 }' /proc/self/cgroup)
  fi
  mkdir -p "$parent/$name"
  if [ "$type" = cgroup ] && [ -e "$parent/cpuset.cpus" ]; then
    for file in cpuset.cpus cpuset.mems; do cat "$parent/$file" >"$parent/$name/$file"; done
  fi
  echo $$ >"$parent/$name/cgroup.procs"
done <cgroup-mounts

exec unshare --mount --pid --uts --ipc --cgroup --fork --kill-child --mount-proc sh -euc '
  while read -r _ point type options _; do
    umount -n -l "$point"
    mount -n -t "$type" -o "$options" "$type" "$point"
  done <cgroup-mounts
  if [ -e /sys/fs/cgroup/cgroup.controllers ]; then
    mkdir /sys/fs/cgroup/init
    echo $$ >/sys/fs/cgroup/init/cgroup.procs
    sed "s/[^ ]\+/+&/g" /sys/fs/cgroup/cgroup.controllers >/sys/fs/cgroup/cgroup.subtree_control
  fi
  exec "$@"' confine "$@"
