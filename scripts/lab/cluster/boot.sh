#!/bin/sh
# The cluster's first process. The control plane is on the lab's network, and the node has a network of its own.
set -eu
here=${0%/*}
export KUBECONFIG="$PWD/kubeconfig"

hostname node1
# The kubelet needs shared mounts. These are copies, cut off from the lab's, so nothing spreads back.
mount --make-rshared /
for dir in /var/lib /var/log; do mount -n -t tmpfs cluster "$dir"; done

# The kubelet would write these settings, which belong to the whole machine. It is shown copies that already suit it.
for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
  copy=$(mktemp -p /var/lib)
  echo "${setting#*=}" >"$copy"
  if [ -e "/proc/sys/${setting%=*}" ]; then mount -n --bind "$copy" "/proc/sys/${setting%=*}"; fi
done

# 198.18.0.0/24 holds the node, 198.18.1.0/24 its pods, and all of 198.19.0.0/16 is the lab itself.
# The lab gets routes for these alone, and no address: one would change which families getaddrinfo answers with.
api=198.19.0.1 node=198.18.0.1
touch /var/lib/node-network
unshare --net=/var/lib/node-network true
on_node() { nsenter --net=/var/lib/node-network "$@"; }
ip link add cluster type veth peer name lab netns /var/lib/node-network
if [ -e /proc/sys/net/ipv6 ]; then ip link set cluster addrgenmode none; fi
ip link set cluster up
ip route add local 198.19.0.0/16 dev lo
ip route add 198.18.0.0/24 dev cluster src $api
ip route add 198.18.1.0/24 via $node src $api
on_node sh -ec "ip link set lo up; ip address add $node/24 dev lab; ip link set lab up; ip route add 198.19.0.0/16 dev lab"

sh "$here/credentials.sh" $api 2>credentials.log
mkdir /var/lib/cni-config
cp "$here/pods.conflist" /var/lib/cni-config/
ln -s "$CNI_PLUGINS" /var/lib/cni-plugins

# Usage: serve NAME COMMAND...
# The cluster ends with any one of its programs, so that those who wait for it learn why at once.
trap 'exit 1' TERM
serve() {
  name=$1
  shift
  {
    "$@" >"$name.log" 2>&1 || echo "$name exited with $?"
    kill $$
  } &
}
await() { until "$@" >await.log 2>&1; do sleep 0.3; done; }

serve containerd on_node containerd --config="$here/containerd.toml"
serve etcd etcd --data-dir=/var/lib/etcd --unsafe-no-fsync --listen-peer-urls=http://127.0.0.1:2380 \
  --listen-client-urls=http://127.0.0.1:2379 --advertise-client-urls=http://127.0.0.1:2379
serve apiserver kube-apiserver --etcd-servers=http://127.0.0.1:2379 --advertise-address=$api \
  --service-cluster-ip-range=198.18.2.0/24 --tls-cert-file=api.crt --tls-private-key-file=api.key \
  --client-ca-file=ca.crt --token-auth-file=tokens.csv --authorization-mode=RBAC \
  --service-account-issuer=https://localhost --service-account-key-file=accounts.key \
  --service-account-signing-key-file=accounts.key --kubelet-preferred-address-types=InternalIP \
  --kubelet-client-certificate=admin.crt --kubelet-client-key=admin.key
await ctr version
sh "$here/images.sh"
await kubectl get --raw=/readyz

alone="--kubeconfig=kubeconfig --leader-elect=false --secure-port=0 --kube-api-qps=200 --kube-api-burst=400"
# On a loaded machine the node can be late to report, which is no reason to evict its pods.
serve controllers kube-controller-manager $alone --service-account-private-key-file=accounts.key \
  --root-ca-file=ca.crt --flex-volume-plugin-dir=/var/lib/volume-plugins --node-monitor-grace-period=1h
serve scheduler kube-scheduler $alone
serve kubelet on_node kubelet --config="$here/kubelet.yaml" --kubeconfig=kubelet.kubeconfig --node-ip=$node

schedulable() { [ "$(kubectl get node node1 --output='jsonpath={.metadata.name}{.spec.taints}')" = node1 ]; }
await schedulable
await kubectl get serviceaccount default
touch ready
wait
