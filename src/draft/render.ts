import { Document, isMap, isNode, isScalar, isSeq, visit, type Node } from 'yaml';
import { REFERENCE } from '../config/environment.js';
import type { KeyPath } from '../config/problem.js';
import type { Draft } from './draft.js';

const LINE_WIDTH = 88;
/** Mappings this far below the top, or further, go on one line. */
const FLOW_DEPTH = 3;

const HEADING =
  'Drafted by switchwatch init. The comments say what was guessed: read them, then run switchwatch check.';

const UNKNOWABLE = {
  interference:
    "Events cannot show whether one unit's arm affects another. If it can, use type: group, or type: network with edges.",
  carryover: 'Nor can they show how many past periods still affect an outcome.',
};

const KAFKA = ` To read events from Kafka as well as over HTTP:
 kafka:
   brokers: [localhost:9092]
   topics: [assignments, outcomes]`;

/** The draft as YAML, with each guess as a comment above its key. */
export function renderDraft({ config, guesses }: Draft): string {
  const sections = Object.entries(config).filter(([, section]) =>
    Object.values(section as object).some((value) => value !== undefined),
  );
  const document = new Document(Object.fromEntries(sections), { aliasDuplicateObjects: false });
  visit(document, {
    Collection(_, node, parents) {
      const depth = parents.filter((parent) => isMap(parent) || isSeq(parent)).length;
      node.flow = isSeq(node) ? node.items.every(isScalar) : depth > FLOW_DEPTH;
    },
    Scalar(_, node) {
      // The file's text must not be taken for a reference to the environment.
      if (typeof node.value === 'string') node.value = node.value.replace(REFERENCE, '$$$&');
    },
  });
  const hints = Object.entries(UNKNOWABLE).map(([key, text]) => ({
    path: ['experiments', 0, key],
    text,
  }));
  for (const { path, text } of [{ path: [], text: HEADING }, ...guesses, ...hints]) {
    const anchor = anchorOf(document, path) ?? document;
    anchor.commentBefore = [anchor.commentBefore ?? [], wrap(text.split(' '))].flat().join('\n');
  }
  document.comment = KAFKA;
  return packLists(document.toString({ lineWidth: 100 }));
}

/** The library gives each item of a long list a line; hundreds of units would bury the rest. */
function packLists(yaml: string): string {
  return yaml.replace(/^( +)\[\n([^]*?)\n\1\]$/gm, (_, indent: string, body: string) => {
    const items = body.trim().split(/(?<=,)\n +/);
    const lines = wrap(items).map((line) => `${indent} ${line}`);
    return [`${indent}[`, ...lines, `${indent}]`].join('\n');
  });
}

/** The node that a comment on this key goes above. */
function anchorOf(document: Document, path: KeyPath): Node | undefined {
  if (path.length === 0) return undefined;
  const parent = document.getIn(path.slice(0, -1), true);
  const last = path[path.length - 1];
  const anchor = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && key.value === last)?.key
    : document.getIn(path, true);
  return isNode(anchor) ? anchor : undefined;
}

/** Joins words into lines, each of which begins with a space. */
function wrap(words: readonly string[]): string[] {
  const lines = [''];
  for (const word of words) {
    if (lines[lines.length - 1].length + word.length > LINE_WIDTH) lines.push('');
    lines[lines.length - 1] += ` ${word}`;
  }
  return lines;
}
