#!/bin/sh
# astu, packed: after this script comes a tar.gz of Deno and the program, which is unpacked on first use.
astu_cache=${XDG_CACHE_HOME:-${HOME:+$HOME/.cache}}
astu_dir=$astu_cache/astu/@ID@
astu_deno=$astu_dir/deno
astu_main=$astu_dir/bundle/main.js
export ASTU_EXECUTABLE="$0"

astu_ready() { [ -x "$astu_deno" ] && [ -f "$astu_main" ]; }

# A subshell, so that none of this reaches astu.
astu_unpack() (
  PATH=$PATH:/usr/bin:/bin
  umask 077
  mkdir -p "$astu_cache/astu" && staging=$(mktemp -d "$astu_cache/astu/unpacking.XXXXXX") || exit
  trap 'rm -rf "$staging"' EXIT
  trap 'exit 1' HUP INT TERM
  mkdir "$staging/@ID@" && tail -c +@OFFSET@ <"$0" | tar -xzof - -C "$staging/@ID@" || exit
  # What a cache cleaner has left of an earlier copy.
  if [ -d "$astu_dir" ] && ! astu_ready; then mv "$astu_dir" "$staging/damaged"; fi
  # One rename, so the folder is whole or absent. It fails if another astu got there first, and that copy serves.
  mv "$staging/@ID@" "$astu_cache/astu/" 2>/dev/null
)

if [ -z "$astu_cache" ] || { ! astu_ready && ! astu_unpack </dev/null && ! astu_ready; }; then
  echo "error: cannot unpack astu into ${astu_cache:-a cache folder}" >&2
  echo "  Set XDG_CACHE_HOME to a folder with 100 MB free, where you can write and run programs." >&2
  exit 4
fi
