#!/bin/sh
# The first process of a dockerd that works in the current folder. It needs no bridge, iptables or registry.
set -eu
# dockerd writes a key to /etc/docker, and containerd has fixed places in /run.
mkdir -p etc-work etc-upper
mount -n -t overlay -o "lowerdir=/etc,upperdir=$PWD/etc-upper,workdir=$PWD/etc-work" etc /etc
mount -n -t tmpfs docker /run

cat >containerd.toml <<END
version = 2
root = "$PWD/containerd"
disabled_plugins = ["io.containerd.grpc.v1.cri", "io.containerd.internal.v1.opt", "io.containerd.snapshotter.v1.aufs"]
END
containerd --config=containerd.toml &
until [ -S /run/containerd/containerd.sock ]; do
  kill -0 $!
  sleep 0.1
done

echo '{}' >daemon.json
export DOCKER_HOST="unix://$PWD/docker.sock"
dockerd --config-file="$PWD/daemon.json" --host="$DOCKER_HOST" --data-root="$PWD/data" --storage-driver=vfs \
  --containerd=/run/containerd/containerd.sock \
  --exec-opt=native.cgroupdriver=cgroupfs --bridge=none --iptables=false --ip-forward=false --ip-masq=false &
until docker version >/dev/null 2>&1; do
  kill -0 $!
  sleep 0.1
done

mkdir -p image/bin image/etc image/root
mkdir -m 1777 image/tmp
echo root:x:0:0::/root:/bin/sh >image/etc/passwd
cp "$(command -v busybox)" image/bin/
for program in $(busybox --list); do [ -e "image/bin/$program" ] || ln -s busybox "image/bin/$program"; done
tar -C image -c . | docker import --change 'CMD ["/bin/sleep", "2147483647"]' - busybox
touch ready
wait
