import { STAMPED } from '../../../experiment/clock-notes.js';
import { totalOf } from '../../vector.js';
import { percent } from '../wording.js';
import { noted, signOf, type Sign } from './sign.js';

const FEWEST_EVENTS = 5;
/** An order may well be stamped just across a border, but hardly further, and not as a rule. */
const [TOLERATED_ELSEWHERE, TOLERATED_OUTSIDE] = [0.05, 0.5];

/** Is the `period` of outcomes about something else, such as a billing period? */
export function disagreeingPeriods(): Sign {
  return signOf(
    { values: 0, adjacent: 0, elsewhere: 0 },
    ({ values, adjacent, elsewhere }, cells) => ({
      values: values + totalOf(cells.counts),
      adjacent: adjacent + noted(cells, STAMPED.adjacent),
      elsewhere: elsewhere + noted(cells, STAMPED.elsewhere),
    }),
    ({ values, adjacent, elsewhere }) => {
      const outside = adjacent + elsewhere;
      // Repeats and versions of an outcome are noted, but count only once.
      const all = Math.max(values, outside);
      const exceeds = (events: number, share: number): boolean =>
        events >= FEWEST_EVENTS && events > share * all;
      if (!exceeds(elsewhere, TOLERATED_ELSEWHERE) && !exceeds(outside, TOLERATED_OUTSIDE)) {
        return null;
      }
      return (
        `Period and timestamp disagree in ${percent(outside, all)} of the outcomes, ` +
        'and the period decides. If that field means something else, set `fields.period: false`. ' +
        'If the periods are right, check periods.start, periods.first and periods.timezone, or ' +
        'set `fields.timestamp: false` for those events.'
      );
    },
  );
}
