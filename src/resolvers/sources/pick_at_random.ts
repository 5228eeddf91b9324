/** So many of the items, each as likely as any other, in their order. */
export function pickAtRandom<T>(items: readonly T[], count: number): T[] {
  const picked: T[] = [];
  items.forEach((item, index) => {
    if (Math.random() * (items.length - index) < count - picked.length) picked.push(item);
  });
  return picked;
}
