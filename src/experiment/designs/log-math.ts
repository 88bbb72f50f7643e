import gammaln from '@stdlib/math-base-special-gammaln';

// Probabilities are kept as logs: one exposure at degree 577 is already below 1e-170.

/** log(exp(a) + exp(b)) */
export function logAdd(a: number, b: number): number {
  if (a === -Infinity) return b;
  if (b === -Infinity) return a;
  return Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));
}

const logFactorials: number[] = [0];

export function logChoose(size: number, chosen: number): number {
  if (chosen < 0 || chosen > size) return -Infinity;
  if (chosen === 0 || chosen === size) return 0;
  while (logFactorials.length <= size) logFactorials.push(gammaln(logFactorials.length + 1));
  return logFactorials[size] - logFactorials[chosen] - logFactorials[size - chosen];
}
