import type { Decision } from '../../estimators/report.js';
import { DECISION_NAMES } from '../format.js';
import type { Badge, Fact } from '../view.js';

export type Child = Node | string | false | null;

/** Strings become text nodes. Nothing in the page parses markup, so users' text stays text. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...present(children));
  return node;
}

/** Replaces a node's content only if it differs, so that a selection outlives a refresh. */
export function fill(node: Element, ...children: Child[]): void {
  const next = node.cloneNode() as Element;
  next.append(...present(children));
  if (!next.isEqualNode(node)) node.replaceChildren(...next.childNodes);
}

function present(children: Child[]): (Node | string)[] {
  return children.filter((child) => child !== false && child !== null);
}

export const DECISION_TONES: Readonly<Record<Decision, Badge['tone']>> = {
  continue: 'neutral',
  ship: 'good',
  stop: 'bad',
  'no-gain': 'neutral',
  investigate: 'caution',
};

export function badge({ label, tone }: Badge): HTMLElement {
  return element('span', { class: `badge ${tone}` }, label);
}

export function decisionBadge(decision: Decision): HTMLElement {
  return badge({ label: DECISION_NAMES[decision], tone: DECISION_TONES[decision] });
}

export function factList(facts: readonly Fact[]): HTMLElement {
  return element(
    'dl',
    { class: 'facts' },
    ...facts.map(([label, value]) =>
      element('div', {}, element('dt', {}, label), element('dd', {}, value)),
    ),
  );
}

export function legend(
  entries: readonly (readonly [swatch: string, label: string])[],
): HTMLElement {
  return element(
    'p',
    { class: 'legend' },
    ...entries.map(([swatch, label]) =>
      element('span', {}, element('i', { class: `swatch ${swatch}` }), label),
    ),
  );
}

/** A canvas cannot use CSS variables, so its colours are read when it is drawn. */
export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

export const darkScheme = matchMedia('(prefers-color-scheme: dark)');

/** The index to which a key moves a cursor over `count` periods, or null for any other key. */
export function movedByKey(key: string, index: number, count: number): number | null {
  const page = Math.ceil(count / 10);
  const steps: Record<string, number | undefined> = {
    ArrowLeft: -1,
    ArrowRight: 1,
    PageUp: -page,
    PageDown: page,
    Home: -count,
    End: count,
  };
  const step = steps[key];
  return step === undefined ? null : Math.min(count - 1, Math.max(0, index + step));
}
