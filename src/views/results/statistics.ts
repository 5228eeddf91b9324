/** The value at this share of an ascending list that is not empty, by nearest rank. */
export function percentile(ascending: ArrayLike<number>, percent: number): number {
  return ascending[Math.max(Math.ceil(ascending.length * percent / 100) - 1, 0)];
}

/** The middle of an ascending list that is not empty, or the mean of its two middles. */
export function median(ascending: ArrayLike<number>): number {
  return (ascending[(ascending.length - 1) >> 1] + ascending[ascending.length >> 1]) / 2;
}
