/**
 * p_a p_b / p_ab within one draw, by link shape and the two terms' sides; Infinity where the terms
 * cannot both occur. Each is computed on first use.
 */
export class PairRatios {
  /** 0 while unknown. */
  private known = new Float64Array(64);

  constructor(private readonly compute: (shape: number, sideA: number, sideB: number) => number) {}

  of(shape: number, sideA: number, sideB: number): number {
    const index = 4 * shape + 2 * sideA + sideB;
    if (index >= this.known.length) {
      const grown = new Float64Array(2 * index);
      grown.set(this.known);
      this.known = grown;
    }
    return (this.known[index] ||= this.compute(shape, sideA, sideB));
  }
}
