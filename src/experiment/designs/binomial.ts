import { logAdd, logChoose } from './log-math.js';

interface LogTails {
  readonly atMost: Float64Array;
  readonly atLeast: Float64Array;
}

/** Log probabilities of the number of heads among coins of one rate, which may be 0 or 1. */
export class Binomial {
  /** By the number of coins. */
  private readonly tails: LogTails[] = [];
  private readonly logHeads: number;
  private readonly logTails: number;

  constructor(private readonly rate: number) {
    this.logHeads = Math.log(rate);
    this.logTails = Math.log1p(-rate);
  }

  /** The fewest heads that `size` coins can show. */
  fewest(size: number): number {
    return this.rate === 1 ? size : 0;
  }

  most(size: number): number {
    return this.rate === 0 ? 0 : size;
  }

  exactly(size: number, heads: number): number {
    if (heads < this.fewest(size) || heads > this.most(size)) return -Infinity;
    if (this.rate === 0 || this.rate === 1) return 0;
    return logChoose(size, heads) + heads * this.logHeads + (size - heads) * this.logTails;
  }

  between(size: number, min: number, max: number): number {
    const low = Math.max(min, this.fewest(size));
    const high = Math.min(max, this.most(size));
    if (low > high) return -Infinity;
    if (low === high) return this.exactly(size, low);
    if (low === 0 && high === size) return 0;
    const { atMost, atLeast } = (this.tails[size] ??= this.logTailsOf(size));
    if (low === 0) return atMost[high];
    if (high === size) return atLeast[low];
    // The difference is taken in the smaller tail, where it loses no precision.
    const [whole, part] =
      atMost[high] < atLeast[low]
        ? [atMost[high], atMost[low - 1]]
        : [atLeast[low], atLeast[high + 1]];
    return whole + Math.log(-Math.expm1(part - whole));
  }

  private logTailsOf(size: number): LogTails {
    const atMost = new Float64Array(size + 1);
    const atLeast = new Float64Array(size + 1);
    let [below, above] = [-Infinity, -Infinity];
    for (let heads = 0; heads <= size; heads++) {
      atMost[heads] = below = logAdd(below, this.exactly(size, heads));
      atLeast[size - heads] = above = logAdd(above, this.exactly(size, size - heads));
    }
    return { atMost, atLeast };
  }
}
