#!/bin/sh
# Runs the cluster, in the current folder, for as long as the lab's command lives, however that ends.
# The cluster's processes and mounts end with its namespaces. Only its cgroups have to be removed.
set -u
here=${0%/*}
lab=$(cat /run/lab/pid)

setpriv --pdeathsig KILL sh "$here/confine.sh" "astu-lab-$lab" sh "$here/boot.sh" &
cluster=$!
while [ -e "/proc/$lab/cwd" ] && [ -e "/proc/$cluster/cwd" ]; do sleep 0.2; done
[ ! -e "/proc/$cluster/cwd" ] || kill -KILL "$cluster"
touch ended
exec sh "$here/sweep.sh"
