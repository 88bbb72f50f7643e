/** The weights of Han, Bojinov and Basse's k-step estimator, here kept from being negative. */
import { CholeskyDecomposition, EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { solveQP } from 'quadprog';

export interface WeightProblem {
  /** C, oldest period first; the current period is last. */
  readonly covariance: readonly (readonly number[])[];
  /** By period: the bound on its bias as an estimate of the current effect, 2 epsilon age. */
  readonly biases: readonly number[];
  readonly maxBias: number | null;
}

/** Minimises w'Cw + (w . biases)^2 over weights that are not negative and add up to 1. */
export function optimalWeights({ covariance, biases, maxBias }: WeightProblem): number[] {
  const current = biases.length - 1;
  const older = biases.slice(0, current);
  const currentAlone = [...older.map(() => 0), 1];
  const loss = (a: number, b: number): number => covariance[a][b] + biases[a] * biases[b];
  const scale = Math.max(...biases.map((_, at) => Math.abs(loss(at, at))));
  if (current === 0 || !(scale > 0 && scale < Infinity)) return currentAlone;

  // The current weight is 1 minus the others, which leaves inequalities only.
  const slopes = older.map((_, a) => (loss(current, current) - loss(a, current)) / scale);
  const curvature = positiveDefinite(
    older.map((_, a) => older.map((_, b) => (loss(a, b) - loss(b, current)) / scale + slopes[a])),
  );
  const constraints = [
    ...older.map((_, a) => ({ normal: older.map((_, b) => Number(a === b)), least: 0 })),
    { normal: older.map(() => -1), least: -1 },
  ];
  if (maxBias !== null && maxBias < older[0]) {
    constraints.push({ normal: older.map((bias) => -bias / older[0]), least: -maxBias / older[0] });
  }
  const { solution, message } = solveQP(
    [[], ...curvature.map((row) => [0, ...row])],
    [0, ...slopes],
    [[], ...older.map((_, a) => [0, ...constraints.map(({ normal }) => normal[a])])],
    [0, ...constraints.map(({ least }) => least)],
  );
  if (message !== '' || !solution?.slice(1).every(Number.isFinite)) return currentAlone;
  const weights = solution.slice(1).map(withoutDust);
  weights.push(withoutDust(1 - weights.reduce((sum, weight) => sum + weight, 0)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => weight / total);
}

function withoutDust(weight: number): number {
  return weight > 1e-12 ? weight : 0;
}

/** An estimated covariance need not be positive definite; if it is not, take the nearest that is. */
function positiveDefinite(rows: number[][]): number[][] {
  const matrix = new Matrix(rows.map((row, a) => row.map((entry, b) => (entry + rows[b][a]) / 2)));
  const cholesky = new CholeskyDecomposition(matrix);
  if (cholesky.isPositiveDefinite() && Math.min(...cholesky.lowerTriangularMatrix.diag()) > 1e-7) {
    return matrix.to2DArray();
  }
  const { eigenvectorMatrix, realEigenvalues } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  const raised = Matrix.diag(realEigenvalues.map((value) => Math.max(value, 1e-9)));
  return eigenvectorMatrix.mmul(raised).mmul(eigenvectorMatrix.transpose()).to2DArray();
}
