import {
  Document,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  Scalar,
  visit,
  type Node,
  type YAMLMap,
} from 'yaml';
import { REFERENCE } from '../config/environment.js';
import { isOpen, OPEN_MARK } from '../config/open-keys.js';
import type { KeyPath } from '../config/problem.js';
import type { Draft } from './draft.js';

const LINE_WIDTH = 88;
/** Mappings this far below the top, or further, go on one line. */
const FLOW_DEPTH = 3;

const HEADING =
  'Drafted by switchwatch init. The comments say what was guessed: read them, then run switchwatch check.';

const OPEN_KEYS = `It will not load until each value that begins with "${OPEN_MARK.slice(0, -2)}" is replaced. Where the answer is none, delete the key.`;

const UNKNOWABLE = {
  interference:
    "Events cannot show whether one unit's arm affects another. If it can, use type: group, or type: network with edges.",
  carryover: 'Nor can they show how many past periods still affect an outcome.',
};

const KAFKA = ` To read events from Kafka as well as over HTTP:
 kafka:
   brokers: [localhost:9092]
   topics: [assignments, outcomes]`;

/** The draft as YAML, with each guess as a comment above its key. `connection` is its `kafka` section. */
export function renderDraft({ config, guesses, questions }: Draft, connection?: object): string {
  const sections = Object.entries({ kafka: connection, ...config }).filter(([, section = {}]) =>
    Object.values(section).some((value) => value !== undefined),
  );
  const document = new Document(Object.fromEntries(sections), { aliasDuplicateObjects: false });
  const kafka = connection && isMap(document.contents) ? document.contents.items[0] : undefined;
  visit(document, {
    Collection(_, node, parents) {
      const depth = parents.filter((parent) => isMap(parent) || isSeq(parent)).length;
      node.flow = isSeq(node)
        ? node.items.every(isScalar)
        : depth > FLOW_DEPTH && !hasOpenKey(node);
    },
    Scalar(_, node, parents) {
      if (isOpen(node.value)) node.type = Scalar.BLOCK_FOLDED;
      const isConnection = parents.some((parent) => isPair(parent) && parent === kafka);
      // The file's text must not be taken for a reference to the environment.
      if (typeof node.value === 'string' && !isConnection)
        node.value = node.value.replace(REFERENCE, '$$$&');
    },
  });
  const hints = Object.entries(UNKNOWABLE).map(([key, text]) => ({
    path: ['experiments', 0, key],
    text,
  }));
  const headings = [HEADING, ...(questions.length > 0 ? [OPEN_KEYS] : [])].map((text) => ({
    path: [],
    text,
  }));
  for (const { path, text } of [...headings, ...guesses, ...hints]) {
    const anchor = anchorOf(document, path) ?? document;
    anchor.commentBefore = [anchor.commentBefore ?? [], wrap(text.split(' '))].flat().join('\n');
  }
  if (connection === undefined) document.comment = KAFKA;
  return packLists(document.toString({ lineWidth: 100 }));
}

function hasOpenKey({ items }: YAMLMap): boolean {
  return items.some(({ value }) => isScalar(value) && isOpen(value.value));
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
  // A comment within braces would break them over several lines.
  if (isMap(parent) && parent.flow) return anchorOf(document, path.slice(0, -1));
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
