/** Puts a draft's questions to the user at a terminal. */
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import type { Draft } from '../../draft/draft.js';
import type { Answer } from '../../draft/inquiry.js';
import { printable } from '../../events/rejection.js';
import { InputError } from '../../experiment/input-error.js';

/** Drafts again after each answer, which may settle or raise other questions. */
export async function interview(
  draftWith: (answers: readonly Answer[]) => Draft,
  input: Readable,
  output: Writable,
): Promise<Draft> {
  let answers: readonly Answer[] = [];
  let draft = draftWith(answers);
  if (draft.questions.length === 0) return draft;
  const terminal = createInterface({ input, terminal: false });
  const lines = terminal[Symbol.asyncIterator]();
  const skipped = new Set<string>();
  output.write(
    'The events leave some things open. An empty answer leaves the key to fill in later.\n',
  );
  try {
    for (;;) {
      const question = draft.questions.find(({ key }) => !skipped.has(key));
      if (question === undefined) return draft;
      output.write(`\n${printable(question.text)}\n${printable(question.key)}: `);
      const line = await lines.next();
      if (line.done) return draft;
      const reply = line.value.trim();
      if (reply === '') {
        skipped.add(question.key);
        continue;
      }
      try {
        const more = [...answers, [question.key, reply] as const];
        [draft, answers] = [draftWith(more), more];
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        output.write(`${printable(error.message)}\n`);
      }
    }
  } finally {
    terminal.close();
  }
}
