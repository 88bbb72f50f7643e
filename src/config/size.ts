const PREFIXES = 'kmgt';

/** Reads `500MB`, `1.5 GiB`, Kubernetes's `2Gi` or a bare number as bytes. Null if it cannot. */
export function parseSize(text: string): number | null {
  const parts = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i?))?b?$/i.exec(text.trim());
  if (parts === null) return null;
  const [, amount, prefix, binary] = parts;
  const power = prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  const bytes = Math.ceil(Number(amount) * (binary ? 1024 : 1000) ** power);
  return Number.isSafeInteger(bytes) ? bytes : null;
}
