import { element, fill } from './dom.js';
import { get } from './feed.js';

const LABEL = 'Download report';
/** The browser needs the file's address only until it has begun to save it. */
const KEPT_MS = 60_000;

/** A link could not carry the token, so the report is fetched, and then saved. */
export function downloadButton(selected: () => string | undefined): HTMLElement {
  const button = element('button', { type: 'button', 'aria-live': 'polite' }, LABEL);
  let isBusy = false;
  async function save(id: string): Promise<void> {
    const response = await get(`v1/experiments/${encodeURIComponent(id)}/report.html`, 'slow');
    const href = URL.createObjectURL(await response.blob());
    element('a', { href, download: `${id}-report.html` }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
  }
  button.addEventListener('click', () => {
    const id = selected();
    if (id === undefined || isBusy) return;
    isBusy = true;
    fill(button, 'Preparing…');
    void save(id)
      .then(
        () => fill(button, LABEL),
        () => fill(button, 'The download failed. Try again'),
      )
      .finally(() => (isBusy = false));
  });
  return button;
}
