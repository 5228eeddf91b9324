#!/bin/sh
# packages.sh ARCHITECTURE FOLDER PACKAGE...
# Unpacks packages, and the libraries that they need, into FOLDER. apt gets a state of its own, in which nothing is
# installed, so this needs no root and works for any architecture. None of the packages' scripts run.
set -eu
architecture=$1 folder=$2
shift 2
state=$PWD/apt-$architecture

own_apt() {
  apt-get -q -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture" -o "Dir::State=$state" \
    -o "Dir::State::status=$state/status" -o "Dir::Cache=$state" -o "APT::Sandbox::User=$(id -un)" \
    -o Acquire::Languages=none "$@"
}

if [ ! -d "$state" ]; then
  mkdir -p "$state/lists/partial" "$state/archives/partial"
  : >"$state/status"
  own_apt update
fi
plan=$(own_apt install --simulate --no-install-recommends "$@")
needed=$(echo "$plan" | sed -nE 's/^Inst ((z?lib|linux-image-|linux-binary-|linux-modules-|openssh-)[^ ]*) .*/\1/p')

mkdir -p "$folder/debs"
cd "$folder/debs"
own_apt download $(printf '%s\n' "$@" $needed | sort -u)
for deb in *.deb; do dpkg-deb --fsys-tarfile "$deb" | tar -x --no-same-owner -C ..; done
