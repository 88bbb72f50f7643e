import type { Verdict } from '../report.js';
import type { GainBounds } from './margin.js';

/**
 * A verdict is reached by the confidence sequence alone, so it may be read after every period. The
 * error rate covers the sequence's first crossing, after which it may cross back and forth. So a
 * verdict stands for as long as the narrower interval for one look supports it.
 */
export function verdictOf(
  standing: Verdict,
  sequence: GainBounds | null,
  interval: GainBounds | null,
): Verdict {
  if (sequence === null) return 'collecting';
  return interval && verdictShownBy(interval) === standing && standing !== 'inconclusive'
    ? standing
    : verdictShownBy(sequence);
}

export function verdictShownBy({ gain, headroom }: GainBounds): Verdict {
  if (headroom[1] < 0) return 'harm';
  return gain[0] > 0 ? 'benefit' : 'inconclusive';
}
