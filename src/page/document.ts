/** The page as one HTML document, with its script, style and data inside. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { plainSummary } from './plain-summary.js';
import type { PageData } from './view.js';

/** The same folder from `src` and from `dist`. `npm run build` fills it. */
const ASSETS = new URL('../../dist/page/assets/', import.meta.url);

const ICON = `data:image/svg+xml,${encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><path d="M1 12h4V4h6v8h4" fill="none" stroke="#5560d8" stroke-width="2"/></svg>',
)}`;

export interface PageDocument {
  readonly html: string;
  /** Also in the document itself, so that it guards a saved file too. */
  readonly contentSecurityPolicy: string;
}

export function renderDocument(data: PageData): PageDocument {
  const [script, style] = ['page.js', 'page.css'].map((name) =>
    readFileSync(new URL(name, ASSETS), 'utf8'),
  );
  const contentSecurityPolicy = [
    "default-src 'none'",
    `script-src ${hashSource(script)}`,
    `style-src ${hashSource(style)}`,
    'img-src data:',
    `connect-src ${data.mode === 'live' ? "'self'" : "'none'"}`,
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; ');
  // Without a "<", nothing in the data can end its element or open a comment.
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${contentSecurityPolicy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>switchwatch</title>
<link rel="icon" href="${ICON}">
<style>${style}</style>
</head>
<body>
<noscript>${plainSummary(data.overview)}</noscript>
<script type="application/json" id="page-data">${json}</script>
<script>${script}</script>
</body>
</html>
`;
  return { html, contentSecurityPolicy };
}

function hashSource(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
