/** The decisions and their tables, for readers that run no script, such as the preview of a mail attachment. */
import type { ExperimentView, Overview, ResultView, TableView } from './view.js';

export function plainSummary(overview: Overview | null): string {
  const sections = (overview?.experiments ?? []).map(section);
  return `<h1>switchwatch</h1><p>The charts need JavaScript.</p>${sections.join('')}`;
}

function section(view: ExperimentView): string {
  const { id, title, reason, progress, rebuilding, excluded, troubled, shipping, others } = view;
  return [
    tag('h2', `${id}: ${title}`),
    paragraphs([
      reason,
      rebuilding,
      progress.facts.map((fact) => fact.join(': ')).join(' · '),
      ...progress.outlook,
      ...excluded,
      ...troubled.map((check) => `Check ${check.id}, ${check.status}: ${check.message}`),
    ]),
    ...[shipping, others].map((each) => (each ? table(each) : '')),
  ].join('');
}

function table({ title, introduction, headings, contrasts, notes }: TableView): string {
  const results = contrasts.flatMap((contrast) => contrast.results);
  const head = ['Metric', 'Verdict', ...headings].map((heading) => tag('th', heading));
  const rows = [head, ...results.map(cellsOf)].map((cells) => `<tr>${cells.join('')}</tr>`);
  return [
    tag('h3', title),
    paragraphs([introduction, ...contrasts.map(({ id, about }) => about && `${id}: ${about}`)]),
    `<table>${rows.join('')}</table>`,
    paragraphs([...results.map(({ recentHarm }) => recentHarm), ...notes]),
  ].join('');
}

function cellsOf({ name, badges, figures }: ResultView): string[] {
  return [
    name,
    badges.map(({ label }) => label).join(', '),
    ...figures.map(({ value, range }) => (range === null ? value : `${value} (${range})`)),
  ].map((text) => tag('td', text));
}

function paragraphs(texts: readonly (string | null)[]): string {
  return texts.map((text) => (text === null ? '' : tag('p', text))).join('');
}

function tag(name: string, text: string): string {
  const escaped = text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<${name}>${escaped}</${name}>`;
}
