/**
 * Shell code around an upgrade. Unless its package says `noreplace`, rpm moves a changed config file to `.rpmsave`.
 * This puts it back, and leaves the package's as `.rpmnew`. Where a script of a package has failed, dnf exits 0,
 * and so may zypper, despite its 107. rpm counts that package as installed and never runs the script again, so each
 * later upgrade fails too, until the package has been installed afresh.
 */
export function aroundRpm(upgrade: string): string {
  return `: >"$run/before"
${upgrade}
[ $code != 0 ] || ! grep -qE '^Error in .* scriptlet|scriptlet failed' "$run/log" || code=1
unfinished="$run/../failed-scripts"
sed -n -e 's/^Error in .* scriptlet in rpm package \\([^ ]*\\)$/\\1/p' \\
  -e 's/.*%[a-z]*(\\([^ ()]*\\)) scriptlet failed.*/\\1/p' "$run/log" | while read -r name; do
  rpm -q --quiet -- "$name" && rpm -q --qf '%{NAME} %{INSTALLTID}\\n' -- "$name"
done >>"$unfinished"
for name in $(rpm -qa --qf '%{NAME} %{INSTALLTID}\\n' | grep -Fxf "$unfinished" | cut -d' ' -f1); do
  echo "Error: a script of $name failed. Mend the cause, then reinstall or upgrade that package"
  [ $code != 0 ] || code=1
done
rpm -qac | while IFS= read -r file; do
  [ -f "$file.rpmsave" ] && [ -n "$(find "$file.rpmsave" -cnewer "$run/before")" ] || continue
  mv -f "$file" "$file.rpmnew" && mv "$file.rpmsave" "$file" && echo "astu: kept $file" || exit
done || code=1`;
}
