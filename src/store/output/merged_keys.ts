/**
 * A key for each item, equal for those that belong in one row, given what each says exactly and with its own values as
 * tokens. Items that say exactly the same always share a row. Such a group merges with others of its form only if
 * every item in it has that form: where web1 and web2 both say "leader web1", web3's "leader web3" stays apart.
 */
export function mergedKeys(exact: readonly string[], forms: readonly (string | number | null)[]): (string | number)[] {
  const numbers = new Map<unknown, number>();
  const keys = new Map<string, string | number>();
  for (let index = 0; index < exact.length; index++) {
    let form = numbers.get(forms[index]);
    if (form === undefined) numbers.set(forms[index], form = numbers.size);
    const known = keys.get(exact[index]);
    if (known !== form) keys.set(exact[index], known === undefined ? form : exact[index]);
  }
  return exact.map((said) => keys.get(said)!);
}
