/**
 * Prints what a host is, as `key=value`, and leaves out what it cannot learn. It is one line, which any log-in shell can
 * hand to sh. It writes no file, as the disk may be full, and needs no awk or sed, which small images lack.
 */
export const FACTS_SCRIPT = [
  "set -f; PATH=$PATH:/usr/sbin:/sbin; LC_ALL=C; export LC_ALL; exec 2>/dev/null; unset BLOCKSIZE",
  'say() { [ -z "$2" ] || printf "%s=%s\\n" "$1" "$2"; }',
  'whole() { case $1 in "" | *[!0-9]*) return 1;; esac; }',
  'tenths() { say "$1" "$(($2 / 10)).$(($2 % 10))"; }',

  "s=; for f in /etc/os-release /usr/lib/os-release",
  'do [ -z "$s" ] && [ -r $f ] && s=$(. $f; echo "${ID:-linux}${VERSION_ID:+ $VERSION_ID}"); done',
  '[ -n "$s" ] || { s=$(sw_vers -productVersion) && s="macos $s"; } || s=$(uname -s)',
  'say system "$s"; say kernel "$(uname -r)"; say arch "$(uname -m)"',
  'say cpus "$(getconf _NPROCESSORS_ONLN || nproc || sysctl -n hw.ncpu)"',

  "t=; a=; if [ -r /proc/meminfo ]",
  "then while read -r k v u; do case $k in MemTotal:) t=$v;; MemAvailable:) a=$v;; esac; done </proc/meminfo",
  "else for k in hw.memsize hw.physmem64 hw.physmem",
  'do v=$(sysctl -n $k); whole "$v" && t=$((v / 1024)) && break; done; fi',
  'whole "$t" && say mem_mb $((t / 1024)) && whole "$a" && say mem_pct $(((t - a) * 100 / t))',

  // On macOS / is a sealed volume, and this one is what fills up.
  "d=/; [ -d /System/Volumes/Data ] && d=/System/Volumes/Data",
  "set -- $(df -Pk $d); while [ $# -ge 4 ]",
  'do case $4 in *[0-9]%) whole "$1" && tenths disk_gb $(($1 * 10 / 1048576)); say disk_pct "${4%?}"; break;; esac',
  "shift; done",

  "u=; if [ -r /proc/uptime ]; then read -r u v </proc/uptime; u=${u%.*}",
  // It is `{ sec = N, usec = N } DATE` on macOS and FreeBSD, and a bare number on OpenBSD and NetBSD.
  'else v=$(sysctl -n kern.boottime); v=${v#*sec = }; v=${v%%,*}; whole "$v" && u=$(($(date +%s) - v)); fi',
  'whole "$u" && tenths up_days $((u / 8640))',

  'set -- $(cat /proc/loadavg || sysctl -n vm.loadavg); [ "$1" = "{" ] && shift; say load "$1"',
].join("; ");
