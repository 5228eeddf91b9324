/**
 * Shell code around an upgrade. Unless its package says `noreplace`, rpm moves a changed config file to `.rpmsave`.
 * This puts it back, and leaves the package's as `.rpmnew`. Where a script of a package has failed, dnf exits 0,
 * and so may zypper, despite its 107.
 */
export function aroundRpm(upgrade: string): string {
  return `: >"$run/before"
${upgrade}
[ $code != 0 ] || ! grep -qE '^Error in .* scriptlet|scriptlet failed' "$run/log" || code=1
rpm -qac | while IFS= read -r file; do
  [ -f "$file.rpmsave" ] && [ -n "$(find "$file.rpmsave" -cnewer "$run/before")" ] || continue
  mv -f "$file" "$file.rpmnew" && mv "$file.rpmsave" "$file" && echo "astu: kept $file" || exit
done || code=1`;
}
