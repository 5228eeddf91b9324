/** Whether it is `USER`, `USER:GROUP` or `:GROUP`. */
export function isOwner(text: string): boolean {
  return text !== "" && /^(?:[^\p{Cc}:-][^\p{Cc}:]*)?(?::[^\p{Cc}:]+)?$/u.test(text);
}
