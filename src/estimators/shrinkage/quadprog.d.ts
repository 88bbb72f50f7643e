declare module 'quadprog' {
  /** Minimises x'Dx / 2 - d'x subject to A'x >= b. Every array is indexed from 1. */
  export function solveQP(
    D: number[][],
    d: number[],
    A: number[][],
    b: number[],
  ): { solution?: number[]; message: string };
}
