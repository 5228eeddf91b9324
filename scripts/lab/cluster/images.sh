#!/bin/sh
# Makes the node's two images out of a static busybox, and gives them to containerd. There is no registry to pull from.
set -eu
busybox=$(command -v busybox)
cd "$(mktemp -d -p /var/lib)"

# Usage: image NAME PROGRAM...
image() {
  name=$1
  shift
  mkdir -p "$name/bin" "$name/etc" "$name/root"
  mkdir -m 1777 "$name/tmp"
  printf '%s\n' root:x:0:0::/root:/bin/sh nobody:x:65534:65534::/:/bin/false >"$name/etc/passwd"
  cp "$busybox" program
  for program; do ln -f program "$name/bin/$program"; done
  rm program
  tar -C "$name" -cf layer.tar .
  cat >config.json <<END
{
  "os": "linux",
  "architecture": "$(dpkg --print-architecture)",
  "config": { "Env": ["PATH=/bin"], "Cmd": ["sleep", "2147483647"] },
  "rootfs": { "type": "layers", "diff_ids": ["sha256:$(sha256sum layer.tar | cut -d' ' -f1)"] }
}
END
  echo "[{ \"Config\": \"config.json\", \"RepoTags\": [\"localhost/$name:1\"], \"Layers\": [\"layer.tar\"] }]" >manifest.json
  tar -c manifest.json config.json layer.tar | ctr --namespace=k8s.io images import -
}

image busybox busybox $("$busybox" --list)
image no-shell echo cat sleep
