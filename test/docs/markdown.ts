import { readdirSync, readFileSync } from 'node:fs';

export interface Block {
  readonly language: string;
  /** Marked `skip`: it cannot run in a test. */
  readonly skip: boolean;
  /** Marked `file=NAME`: it is written to this file. */
  readonly file?: string;
  /** Marked `output`: each of its lines is in what the `sh` block before it prints. */
  readonly isOutput: boolean;
  readonly line: number;
  readonly text: string;
}

export interface Page {
  readonly path: string;
  readonly blocks: readonly Block[];
  /** The text outside code blocks. */
  readonly prose: string;
}

const FENCED = /^( *)```(.*)\n([^]*?)^\1```$/gm;

function readPage(path: string): Page {
  const markdown = readFileSync(path, 'utf8');
  const blocks = [...markdown.matchAll(FENCED)].map((match): Block => {
    const [, indent, info, text] = match;
    const [language, ...marks] = info.split(' ');
    return {
      language,
      skip: marks.includes('skip'),
      file: marks.find((mark) => mark.startsWith('file='))?.slice('file='.length),
      isOutput: marks.includes('output'),
      line: markdown.slice(0, match.index).split('\n').length,
      text: text.replace(new RegExp(`^${indent}`, 'gm'), ''),
    };
  });
  return { path, blocks, prose: markdown.replace(FENCED, '') };
}

export const PAGES: readonly Page[] = [
  'README.md',
  ...readdirSync('docs', { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
].map(readPage);

/** The anchors that GitHub gives a page's headings. */
export function anchorsOf({ prose }: Page): string[] {
  return [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}
