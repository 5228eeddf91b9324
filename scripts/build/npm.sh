#!/bin/sh
# The `astu` that npm installs: the bundle in dist/npm, on the Deno that npm chose for this platform.
astu_root=$(PATH=$PATH:/usr/bin:/bin readlink -f "$0")
astu_root=${astu_root%/scripts/build/npm.sh}
astu_main=$astu_root/dist/npm/bundle/main.js
if [ ! -f "$astu_main" ]; then
  echo "error: npm did not build astu, as it was told to run no scripts" >&2
  echo "  Install it from a tarball, which needs none, or again with --allow-scripts=astu." >&2
  exit 4
fi

# An install from git brings its own Deno. Otherwise it is in the package's node_modules, or in one further up.
astu_deno=$astu_root/dist/deno
astu_dir=$astu_root
while [ ! -x "$astu_deno" ] && [ -n "$astu_dir" ]; do
  for astu_deno in "$astu_dir"/node_modules/@deno/*/deno; do
    if [ -x "$astu_deno" ]; then break; fi
  done
  astu_dir=${astu_dir%/*}
done
if [ ! -x "$astu_deno" ]; then
  echo "error: npm installed no Deno for astu" >&2
  echo "  astu needs macOS, or Linux with glibc. Install it again without --omit=optional." >&2
  exit 4
fi

. "$astu_root/dist/npm/launch.sh"
