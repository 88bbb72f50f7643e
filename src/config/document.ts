import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter } from 'yaml';
import { parseDocument, visit, type Document, type YAMLError } from 'yaml';
import { InputError } from '../experiment/input-error.js';
import { REFERENCE } from './environment.js';
import type { KeyPath } from './problem.js';

/** Stand-ins for the braces of `${NAME}`, which YAML would take for its own inside `{}` or `[]`. */
const [OPEN, CLOSE] = ['\uE000', '\uE001'];
const LARGE_JSON_LENGTH = 100_000;
/** Enough for every experiment to share anchors, and far too few for an exponential expansion. */
const MOST_ALIASES = 20_000;

/** What a copied line shows when the parser's own message would not help. */
const SLIPS = [
  [/^\s*```/, 'remove the ``` lines around the text'],
  [/(^|\s)\/[/*]/, 'a comment begins with #'],
  [/\u00a0/, 'this line has a no-break space where a plain one is needed'],
] as const;

export interface ConfigDocument {
  readonly value: unknown;
  readonly locate: (path: KeyPath) => string;
}

interface Parsed {
  readonly document: Document;
  readonly lines: LineCounter;
}

/** Reads YAML, or JSON, which is YAML too. */
export function parseConfigText(text: string, file: string): ConfigDocument {
  let parsed: Parsed | undefined;
  const parse = (): Parsed => (parsed ??= parseYaml(text));
  const json = parseLargeJson(text);
  // Finding a line takes the YAML parser, and so seconds for each megabyte.
  if (json !== undefined && text.length > 10 * LARGE_JSON_LENGTH) {
    return { value: json, locate: () => file };
  }
  return {
    value: json ?? valueOf(parse(), text, file),
    locate: (path) => `${file}:${parse().lines.linePos(offsetOf(parse().document, path)).line}`,
  };
}

/** JSON.parse is far faster on a generated file with a large network, but it rounds long ids. */
function parseLargeJson(text: string): unknown {
  if (text.length < LARGE_JSON_LENGTH || /[[,:]\s*\d{16}/.test(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function parseYaml(text: string): Parsed {
  const lines = new LineCounter();
  const masked = text.replace(REFERENCE, (reference) =>
    reference.replace('{', OPEN).replace('}', CLOSE),
  );
  // Pretty errors quote the line, which may hold a secret.
  const options = {
    lineCounter: lines,
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  } as const;
  return { document: parseDocument(masked, options), lines };
}

function valueOf({ document, lines }: Parsed, text: string, file: string): unknown {
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const { line, col } = lines.linePos(error.pos[0]);
    const written = text.split('\n', line).at(-1) ?? '';
    const reason = SLIPS.find(([sign]) => sign.test(written))?.[1] ?? reasonOf(error);
    throw new InputError(`${file}:${line}:${col}: not valid YAML or JSON: ${reason}`);
  }
  if (document.contents === null) throw new InputError(`${file}: the configuration is empty`);
  try {
    visit(document, {
      Scalar(_, node) {
        if (typeof node.value === 'string') {
          node.value = node.value.replaceAll(OPEN, '{').replaceAll(CLOSE, '}');
        } else if (typeof node.value === 'number' && !isExact(node.value, node.source)) {
          // As a name, 007 or a 19-digit id must keep its digits. As a number, it is read later.
          node.value = node.source;
        }
      },
    });
    return document.toJS({ maxAliasCount: MOST_ALIASES });
  } catch (cause) {
    const reason = (cause as Error).message.split(':')[0];
    throw new InputError(`${file}: not valid YAML or JSON: ${reason}`);
  }
}

function isExact(value: number, written: string | undefined): boolean {
  return String(value) === written && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
}

function reasonOf(error: YAMLError): string {
  switch (error.code) {
    case 'MULTIPLE_DOCS':
      return 'the file holds several documents, and a configuration is one';
    case 'DUPLICATE_KEY':
      return 'this key is given twice';
    case 'TAB_AS_INDENT':
      return 'indent with spaces, not tabs';
    case 'BAD_DQ_ESCAPE':
      return 'a backslash in double quotes must be doubled';
    case 'TAG_RESOLVE_FAILED':
      return 'text that begins with "!" needs quotes';
    default:
      // What follows a colon is a piece of the file.
      return error.message.split(': ')[0];
  }
}

function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    let marker: unknown;
    if (isMap(node)) {
      const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
      [marker, node] = [pair?.key, pair?.value];
    } else if (isSeq(node) && typeof key === 'number') {
      marker = node = node.items[key];
    }
    if (!isNode(marker) || !marker.range) break;
    offset = marker.range[0];
  }
  return offset;
}
