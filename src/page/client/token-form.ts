import { element } from './dom.js';
import { hasToken, rememberToken } from './feed.js';

/** Shows a form at the end of `parent` until the reader has entered a token. */
export function askForToken(parent: HTMLElement): Promise<void> {
  const input = element('input', { type: 'password', id: 'token', required: '' });
  const form = element(
    'form',
    { class: 'card token' },
    element('h2', {}, 'This monitor needs a token'),
    hasToken() && element('p', { role: 'alert' }, 'That token was not accepted.'),
    element('label', { for: 'token' }, 'Token (server.token in its configuration)'),
    input,
    element('button', {}, 'Show experiments'),
  );
  parent.append(form);
  input.focus();
  return new Promise((resolve) => {
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      rememberToken(input.value.trim());
      form.remove();
      resolve();
    });
  });
}
