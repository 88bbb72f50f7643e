import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../../src/server/server.js';
import { Rebuild } from '../../src/store/rebuild.js';
import { configOf } from '../monitor/harness.js';
import { breaksAndIsMended, PRICING, serve, simulatedEvents } from '../server/serve.js';
import { runCommand } from '../support/command.js';
import { CHROMIUM, findProgram, lacks } from '../support/parts.js';
import { until } from '../support/poll.js';
import { freePort } from '../support/ports.js';
import { scratchFolder } from '../support/scratch.js';

const HOSTILE = [
  '__proto__',
  '<img src=x onerror="window.hacked=1">',
  '</script><script>window.hacked=1</script>',
  '<!--<script>',
  `$& ${'W'.repeat(150)}`,
];
const REJECTED = [...HOSTILE.slice(1), '\u202egnp.exe\u001b[2J'];
const ZONES = { ...PRICING, units: [...'abcdefghijkl'], analysis: {} };
const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: 'dark' } as const;

describe.skipIf(lacks(CHROMIUM))('the status page', () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: findProgram('chromium', 'chromium-browser', 'google-chrome'),
      args: ['--disable-gpu', '--disable-quic'],
    });
  });
  afterAll(() => browser.close());

  /** `faults` collects script errors, breaches of the security policy and outside requests. */
  async function open(url: string, options: BrowserContextOptions = {}) {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    context.setDefaultTimeout(90_000);
    const page = await context.newPage();
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
    await page.goto(url);
    return { page, faults };
  }

  /** The share of the canvas's columns that have some of the accent's blue, or of red. */
  function inkedShare(page: Page, selector: string, ink = 'blue'): Promise<number> {
    const [more, less] = ink === 'blue' ? [2, 0] : [0, 2];
    return page.evaluate(`(() => {
      const canvas = document.querySelector('${selector} canvas');
      const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      const columns = new Set();
      for (let i = 0; i < data.length; i += 4) if (data[i + ${more}] > data[i + ${less}] + 80) columns.add((i / 4) % width);
      return columns.size / width;
    })()`);
  }

  async function expectHostileTextToStayText(page: Page) {
    await until('the map', async () => (await inkedShare(page, '.map')) > 0.5);
    expect(await page.locator('.map-labels div').allTextContents()).toEqual(HOSTILE);
    await page.getByRole('list', { name: 'By unit' }).getByText(HOSTILE[1]).waitFor();
    const shown = await page.locator('.rejected code').allTextContents();
    expect(new Set(shown)).toEqual(new Set(REJECTED.with(-1, '\\u202egnp.exe\\u001b[2J')));
    expect(await page.evaluate('[window.hacked, document.images.length]')).toEqual([undefined, 0]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(PHONE.viewport.width);
  }

  test('goes from empty to a verdict, shows revised history, and survives a restart', async () => {
    const { server, monitor, config } = await serve({ experiments: [ZONES] });
    const { page, faults } = await open(server.url);
    await page.getByText('Nothing to show yet').waitFor();

    await monitor.ingest(simulatedEvents(config.experiments[0], 150, -0.4));
    await page.getByRole('heading', { name: /Shipping would lower revenue by about/ }).waitFor();
    await page.getByText(/^Period 149:\saverage −/).waitFor();
    expect(await page.locator('article h3:visible').allTextContents()).toEqual([
      ...['Stop', 'What shipping would do', 'Checks'],
      ...['A closer look', 'Where and when', 'Who was treated when'],
    ]);
    expect(await page.locator('.checks li:visible').count()).toBe(0);
    await page.getByText(/^\d+ checks passed/).click();
    await page.getByText('switch-rate').waitFor();
    expect(await inkedShare(page, '.plot')).toBeGreaterThan(0.7);

    await page.locator('.plot').nth(1).focus();
    await page.keyboard.press('PageUp');
    const readout = page.getByText(/^Period 134:\sraw/);
    const before = await readout.textContent();
    await monitor.ingest([{ unit: 'a', period: 134, metric: 'revenue', value: 5000 }]);
    await until('the revision', async () => (await readout.textContent()) !== before);
    await page.getByText(/history revised 1 time/).waitFor();
    expect(faults).toEqual([]);

    await server.close();
    await page.getByRole('alert').getByText('The monitor is not answering').waitFor();
    expect(await readout.isVisible()).toBe(true);
    const settings = { ...config.server, port: Number(new URL(server.url).port) };
    onTestFinished((await startServer({ monitor, settings })).close);
    await page.getByRole('status').getByText('Live').waitFor();
  });

  test('has a notice while recent harm stands, and marks its periods afterwards too', async () => {
    const { server, monitor, config } = await serve({ experiments: [ZONES] });
    const events = simulatedEvents(config.experiments[0], 160, breaksAndIsMended);
    await monitor.ingest(events.filter(({ period }) => period < 120));
    await monitor.refresh();
    const { page, faults } = await open(server.url);
    const notice = page.getByText(/^The alarm for recent harm to revenue/);
    await notice.waitFor();
    await page.getByText(/^Period 119:\saverage.*, recent harm$/).waitFor();
    expect(await page.locator('td .badge').allTextContents()).toEqual(['Benefit', 'Recent harm']);

    await monitor.ingest(events.filter(({ period }) => period >= 120));
    await page.getByText(/^Period 159:\saverage[^,]*$/).waitFor();
    const { periods } = (await monitor.report('pricing')).results[0];
    const stood = periods.filter(({ recentHarm }) => recentHarm).length / periods.length;
    expect(await notice.count()).toBe(0);
    // The axis takes some of the canvas.
    const marked = await inkedShare(page, '.plot', 'red');
    expect(marked).toBeGreaterThan(0.75 * stood);
    expect(marked).toBeLessThan(stood);

    await page.getByLabel('Periods in the charts').selectOption('25');
    await page.locator('.swatch.alarm').first().waitFor({ state: 'hidden' });
    expect(faults).toEqual([]);
  });

  test('shows a rebuild, then the excluded periods, and at last that no experiment is left', async () => {
    const { server, monitor, config } = await serve({ experiments: [ZONES] });
    await monitor.ingest(simulatedEvents(config.experiments[0], 150, -0.4));
    await monitor.refresh();
    const { page, faults } = await open(server.url);
    const stalled = vi.spyOn(Rebuild.prototype, 'step').mockRejectedValue(new Error('stalled'));
    onTestFinished(() => stalled.mockRestore());
    const periods = { grace: 0, end: 140, exclude: [{ from: 20, until: 30, reason: HOSTILE[1] }] };
    await monitor.reload(() => configOf({ experiments: [{ ...ZONES, periods }] }));
    await page.getByText(/being rebuilt: 0% .* from before the change/).waitFor();
    stalled.mockRestore();
    await page.getByText(`Excluded: periods 20 to 29: ${HOSTILE[1]}`).waitFor();
    expect(await page.getByText(/being rebuilt/).count()).toBe(0);
    await page.locator('figure .swatch.excluded').first().waitFor();

    // The experiment is removed while the page is asking for its history.
    await page.route(/history\/pricing\?from=115$/, async (route) => {
      await monitor.reload(() => configOf({ experiments: [] }));
      await route.continue();
    });
    await page.evaluate(`new MutationObserver(() => {
      window.wasLost ||= document.body.dataset.connection === 'lost';
    }).observe(document.body, { attributes: true })`);
    await page.getByLabel('Periods in the charts').selectOption('25');
    await page.getByText('No experiment is configured.').waitFor();
    expect(await page.evaluate('window.wasLost')).toBe(false);
    expect(faults.filter((fault) => !fault.includes('status of 404'))).toEqual([]);
  });

  test('works by keyboard, and puts the most urgent experiment first', async () => {
    const experiments = [{ ...PRICING, id: 'waiting' }, ZONES];
    const { server, monitor, config } = await serve({ experiments });
    await monitor.ingest(simulatedEvents(config.experiments[1], 150, -0.4));
    await monitor.refresh();
    const { page } = await open(server.url);
    await page.getByText(/^Period 149:\saverage/).waitFor();
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };

    await press('Tab', 'Tab', 'Enter');
    await page.getByRole('heading', { level: 2, name: 'waiting' }).waitFor();
    await press('Shift+Tab', 'Shift+Tab', 'Enter');
    await page.getByText(/^Period 149:\saverage/).waitFor();
    await page.getByRole('list', { name: 'By unit' }).waitFor();
    await press('Tab', 'Tab', 'Tab', 'End', 'Tab', 'Home');
    await page.getByText(/^Period 125:\saverage/).waitFor();
    await press('Tab', 'Tab', 'Tab', 'Tab', 'ArrowDown', 'ArrowLeft');
    await page.getByText(/^Period 148, b: (treated|control)$/).waitFor();
  });

  test('keeps hostile text as text, on a phone in dark mode', async () => {
    const { server, monitor, config } = await serve({
      experiments: [{ ...PRICING, units: HOSTILE }],
    });
    await monitor.ingest([...simulatedEvents(config.experiments[0], 20, 0), ...REJECTED]);
    await monitor.refresh();
    const { page, faults } = await open(server.url, PHONE);
    await expectHostileTextToStayText(page);
    const background = await page.evaluate('getComputedStyle(document.body).backgroundColor');
    expect(background).toBe('rgb(17, 20, 27)');
    expect(faults).toEqual([]);
  });

  test('analyze --html writes the same view as one file', async () => {
    const experiments = [{ ...PRICING, units: HOSTILE }];
    const { config } = await serve({ experiments });
    const events = simulatedEvents(config.experiments[0], 20, 0).map((each) =>
      JSON.stringify(each),
    );
    const cwd = scratchFolder('html');
    writeFileSync(join(cwd, 'config.json'), JSON.stringify({ experiments }));
    writeFileSync(join(cwd, 'events.jsonl'), [...events, ...REJECTED].join('\n'));
    const args = ['analyze', '--config', 'config.json', '--html', 'report.html', 'events.jsonl'];
    expect((await runCommand(args, { cwd })).code).toBe(0);

    const url = pathToFileURL(join(cwd, 'report.html')).href;
    const { page, faults } = await open(url, PHONE);
    await expectHostileTextToStayText(page);
    expect(await inkedShare(page, '.plot')).toBeGreaterThan(0.5);
    expect(faults).toEqual([]);
    const withoutScript = await open(url, { javaScriptEnabled: false });
    expect(await withoutScript.page.locator('body').innerText()).toMatch(
      /pricing: Continue[^]*Change in %[^]*revenue/,
    );
  });

  test('draws 10,000 periods', async () => {
    const { server, monitor, config } = await serve();
    await monitor.ingest(simulatedEvents(config.experiments[0], 10_000, 0.2, 2));
    await monitor.refresh();
    const { page, faults } = await open(server.url);
    await page.getByText(/^Period 9999:\saverage \+/).waitFor();
    expect(await inkedShare(page, '.plot')).toBeGreaterThan(0.8);
    await page.locator('.plot').first().press('Home');
    await page.keyboard.press('ArrowRight');
    await page.getByText(/^Period 1:\saverage/).waitFor();
    expect(faults).toEqual([]);
  });

  test('asks for the token when reads are protected, and downloads the report with it', async () => {
    const token = 'a-long-enough-secret-token';
    const periods = {
      start: '2026-03-28T00:00:00',
      timezone: 'Europe/Berlin',
      length: '1h',
      grace: 0,
    };
    const { server, monitor, config } = await serve({
      server: { token, protectReads: true },
      experiments: [{ ...ZONES, periods }],
    });
    const { page } = await open(server.url);
    for (const [attempt, outcome] of [
      ['wrong', 'That token was not accepted'],
      [token, 'Nothing to show yet'],
    ]) {
      await page.getByLabel('Token').fill(attempt);
      await page.keyboard.press('Enter');
      await page.getByText(outcome).waitFor();
    }
    expect(page.url()).not.toContain(token);

    await monitor.ingest([...simulatedEvents(config.experiments[0], 72, 1), 'a private line']);
    await monitor.refresh();
    const download = page.waitForEvent('download');
    await page.getByRole('button', { name: 'Download report' }).click();
    expect((await download).suggestedFilename()).toBe('pricing-report.html');
    const file = join(scratchFolder('download'), 'report.html');
    await (await download).saveAs(file);
    expect(readFileSync(file, 'utf8')).not.toMatch(new RegExp(`private line|${token}`));

    const saved = await open(pathToFileURL(file).href, { timezoneId: 'Asia/Tokyo' });
    await saved.page.getByRole('heading', { name: 'Ship', exact: true }).waitFor();
    // The clocks went forward on the Sunday.
    await saved.page.getByText(/^Tue 31 Mar 2026, 00:00 \(period 71\):\slevel/).waitFor();
    expect(await saved.page.getByLabel('By weekday').locator('bdi').allTextContents()).toEqual([
      'Mon',
      'Tue',
      'Sat',
      'Sun',
    ]);
    expect(saved.faults).toEqual([]);
  });

  test('a page from another origin cannot post events', async () => {
    const { server, get } = await serve();
    const target = `${server.url}/v1/events`;
    const form = `<form method="post" enctype="text/plain" action="${target}">
      <input name='{"unit":"north","period":0,"treatment":1,"x":"' value='"}'><button>Go</button></form>`;
    const port = await freePort();
    const site = createServer((_, response) =>
      response.setHeader('content-type', 'text/html').end(form),
    );
    site.listen(port, '127.0.0.1');
    onTestFinished(() => void site.close());

    const { page } = await open(`http://127.0.0.1:${port}`);
    await page.evaluate(async (url) => {
      const body = '{"unit":"north","period":0,"treatment":1}';
      const headers = { 'content-type': 'application/json' };
      await Promise.allSettled([
        fetch(url, { method: 'POST', body, mode: 'no-cors' }),
        fetch(url, { method: 'POST', body, headers }),
      ]);
    }, target);
    await page.getByRole('button').click();
    await page.getByText('another origin cannot post').waitFor();
    expect((await get('/v1/experiments')).json().events.accepted).toBe(0);
  });
});
