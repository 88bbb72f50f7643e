/** A misspelt path is a field that is always absent, and an absent field passes for a value. */
import {
  FIELD_NOTES,
  fieldNote,
  subjectOf,
  type Expectation,
  type Oddity,
} from '../../experiment/field-notes.js';
import type { Rule } from './running-check.js';
import { quoted } from './wording.js';

export const FIELDS = 'fields';
/** In fewer, a rare field may only be yet to come. */
const FEWEST_PERIODS = 5;

/** By note, the periods that have it, up to FEWEST_PERIODS. */
type Seen = ReadonlyMap<string, number>;

function describeLack([setting, path, index]: Expectation): string {
  const lack = `No event has the field ${quoted(path)}`;
  switch (setting) {
    case 'id':
      return `${lack}, so it tells no event from another: check fields.id.`;
    case 'version':
      return `${lack}, so no update replaces anything: check fields.version.`;
    case 'where':
      return `${lack}, so its test holds for all events or for none: check the metric's where.`;
    case 'from':
      return `${lack}, so every value is the default: check the metric's from.`;
    case 'source':
      return `The events of source ${index + 1} count for ${quoted(path)}, though only those of another source have its field. Give the metric a where that names the kind of event it is about.`;
  }
}

function describeOddity([kind, path, wanted]: Oddity): string {
  switch (kind) {
    case 'case':
      return `A where tests ${quoted(path)} for ${quoted(wanted)}, and some events have that in other letter case, which does not match: list each spelling.`;
    case 'text':
      return `A metric's where compares ${quoted(path)} with a number, and some events have something else there, so they fail it. If its decimal mark is in doubt, set input.decimal.`;
    case 'part':
      return `Some events lack ${quoted(path)}, so the rest of their id must tell them apart, or they pass for repeats. Give them a source with a fields.id of its own, or with id: false.`;
    case 'object':
      return `A metric's where tests ${quoted(path)} for a value, and some events have an object there, which equals none: lengthen the path to one of its fields.`;
  }
}

function findingsOf(seen: Seen): string[] {
  const notes = [...seen.keys()].sort();
  const met = notes.map((note) => subjectOf('has', note));
  return notes.flatMap((note) => {
    const oddity = subjectOf('odd', note);
    if (oddity) return describeOddity(oddity);
    const lack = seen.get(note) === FEWEST_PERIODS ? subjectOf('lacks', note) : null;
    if (lack === null || seen.has(fieldNote('has', lack))) return [];
    const [setting, path] = lack;
    // If no source has the field, the note on its path says so.
    const isOfOneSource = met.some((each) => each?.[0] === setting && each[1] === path);
    return setting !== 'source' || isOfOneSource ? describeLack(lack) : [];
  });
}

export const namedFields: Rule<Seen> = {
  id: FIELDS,
  start: new Map(),
  step(seen, { cells }) {
    const news = [...(cells.notes?.keys() ?? [])].filter(
      (note) =>
        seen.get(note) !== FEWEST_PERIODS &&
        Object.values(FIELD_NOTES).some((prefix) => note.startsWith(prefix)),
    );
    if (news.length === 0) return seen;
    return new Map([...seen, ...news.map((note) => [note, (seen.get(note) ?? 0) + 1] as const)]);
  },
  describe(seen) {
    const findings = findingsOf(seen);
    return findings.length > 0
      ? { status: 'warning', message: findings.join(' ') }
      : { status: 'ok', message: 'Events have the fields that the settings name.' };
  },
};
