import { createHash } from 'node:crypto';
import poisson from '@stdlib/random-base-poisson';
import normalQuantile from '@stdlib/stats-base-dists-normal-quantile';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { uniformInt } from 'pure-rand/distribution/uniformInt';
import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus';
import type { RandomGenerator } from 'pure-rand/types/RandomGenerator';

export interface Random {
  /** In [0, 1). */
  readonly uniform: () => number;
  /** From 0 up to, but not including, `count`. */
  readonly integer: (count: number) => number;
  /** With mean 0 and standard deviation 1. */
  readonly normal: () => number;
  readonly poisson: (mean: number) => number;
  /** Moves to the numbers that belong to a period, whatever was drawn before. */
  readonly seek: (period: number) => void;
}

/** The same seed and stream always give the same numbers; any other pair gives unrelated ones. */
export function createRandom(seed: number, stream = ''): Random {
  let generator = generatorOf(`${seed}/${stream}`);
  const uniform = (): number => uniformFloat64(generator);
  const drawPoisson = poisson.factory({ prng: uniform });
  return {
    uniform,
    integer: (count) => uniformInt(generator, 0, count - 1),
    // By inversion, as @stdlib's normal sampler keeps a state of its own that `seek` cannot reach.
    normal: () => normalQuantile(uniform() || 0.5, 0, 1),
    poisson: (mean) => (mean > 0 ? drawPoisson(mean) : 0),
    seek(period) {
      generator = generatorOf(`${seed}/${stream}/${period}`);
    },
  };
}

/** The generator is linear, so close seeds would give related numbers unless they are hashed. */
function generatorOf(key: string): RandomGenerator {
  const digest = createHash('sha256').update(key).digest();
  return xoroshiro128plusFromState([0, 4, 8, 12].map((at) => digest.readInt32LE(at)));
}

/** A positive factor with mean 1, whose standard deviation is `variation`. */
export function lognormal(random: Random, variation: number): number {
  const logVariance = Math.log1p(variation ** 2);
  return Math.exp(Math.sqrt(logVariance) * random.normal() - logVariance / 2);
}
