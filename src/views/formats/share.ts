/** A count as a percentage, to so many decimals. One that is neither none nor all is never 0 or 100. */
export function share(count: number, total: number, decimals: number): number {
  const rounded = Number((100 * count / total).toFixed(decimals));
  const misleads = (rounded === 0 && count > 0) || (rounded === 100 && count < total);
  return misleads ? share(count, total, decimals + 1) : rounded;
}
