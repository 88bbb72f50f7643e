/** Decimals as binary formats hold them: an integer, and the number of places after the point. */

/** The nearest double; or text, for a whole number that a double would round, as it may be an id. */
export function decimalValue(unscaled: bigint, scale: number): number | string {
  const value = scale === 0 ? Number(unscaled) : Number(`${unscaled}e${-scale}`);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER || scale < 0 || !Number.isFinite(value)) {
    return value;
  }
  const one = 10n ** BigInt(scale);
  return unscaled % one === 0n ? String(unscaled / one) : value;
}

/** The integer is in two's complement, with its highest byte first. */
export function decimalFromBytes(bytes: Uint8Array, scale: number): number | string {
  const hex = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
  return decimalValue(BigInt.asIntN(8 * bytes.length, BigInt(`0x0${hex}`)), scale);
}
