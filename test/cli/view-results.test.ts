// Estimates, tables, shares and privacy figures, in the live view and on a terminal.
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { formatUpdate } from '../../cli/terminal/update-text.js';
import { ViewHistory } from '../../topology/tooling/view/history.js';
import { viewPage } from '../../topology/tooling/view/page.js';
import { fleet, localCases } from '../conformance/local-cases.js';
import { hasBrowser, newPage } from '../support/browser.js';
import { tempFile } from '../support/cli.js';
import { testPipeline } from '../support/embedded.js';
import { runSeeded } from '../support/local-methods.js';

const HOSTILE = '<img src=x onerror=alert(1)>\u001b[2J';
const linear = { type: 'linear', range: [0, 4] };
const sample = {
  ...{ pipeline: 'p', group: null, method: 'sample', generation: 0, sequence: 0, window: null },
  ...{ count: 500, cost: null, changes: [], details: { round: 7 }, notes: [], distance: 'euclidean' },
  features: ['x', 'y', 'z'],
  metric: [linear, linear, linear],
  centroids: [
    { id: 0, position: [1, 1, 1], weight: 500, radius: null, shares: { [HOSTILE]: 0.25, plain: 0.75 } },
  ],
  estimates: [
    { name: 'x', value: 2, standardError: 0.5 },
    { name: HOSTILE, value: -0.25, standardError: null },
  ],
  tables: {
    density: {
      columns: ['x', 'y', 'z', 'share'],
      rows: [
        [0.5, 0.5, 1, 0.1],
        [0.5, 0.5, 3, 0.1],
        [1.5, 0.5, 1, 0],
        [3.5, 1.5, 1, 0.8],
      ],
    },
    [HOSTILE]: {
      columns: [HOSTILE, 'n'],
      rows: Array.from({ length: 250 }, (_, at) => [HOSTILE, at || null]),
    },
  },
  privacy: {
    ...{ model: 'shuffle', unit: 'device', simulated: false },
    ...{ epsilon: 0.5, delta: 1e-6, localEpsilon: 4, spent: 1.5, spentDelta: 3e-6 },
  },
};

test('a terminal gets shares, intervals and the start of each table, with hostile names as text', () => {
  const text = formatUpdate(sample).replaceAll(HOSTILE.replace('\u001b', '\\u001b'), 'H');
  const lines = text.split('\n').map((line) => line.trim().replace(/ +/g, ' '));
  expect(lines.slice(0, 9)).toEqual([
    'p 500 devices epsilon 0.5, local 4, spent 1.5, delta 1e-6',
    'id x y z weight radius H plain',
    '0 1 1 1 500 - 25.0% 75.0%',
    'estimate value 95% interval',
    'x 2 1.02 to 2.98',
    'H -0.25 -',
    '',
    'density:',
    'x y z share',
  ]);
  expect(lines.slice(14, 18)).toEqual(['H:', 'H n', 'H -', 'H 1']);
  expect(lines.at(-2)).toBe('and 238 more, which --output json gives');
});

test('a narrow interval keeps its two ends apart', () => {
  const estimates = [{ name: 'latitude', value: 40.741234, standardError: 0.0002 }];
  expect(formatUpdate({ ...sample, estimates })).toContain('40.74123  40.74084 to 40.74163');
});

test('a long cell is cut short on a terminal', () => {
  const tables = { packed: { columns: ['zones'], rows: [['1 '.repeat(100_000)]] } };
  expect(formatUpdate({ ...sample, tables })).toContain(`\n${'1 '.repeat(40)}...\n`);
});

test('the view forgets old updates by the size of their tables too', () => {
  const history = new ViewHistory(testPipeline());
  for (let added = 0; added < 3000; added++) history.addUpdate(sample);
  expect(history.since().updates.length).toBeLessThan(2000);
});

describe.runIf(hasBrowser())('in Chromium', () => {
  async function viewer() {
    const [page, problems] = [await newPage(), []];
    page.on('dialog', (dialog) => (problems.push('dialog'), dialog.dismiss()));
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    const show = (updates) => {
      const data = { pipeline: 'p', cursor: 0, updates, intake: null, isRunning: false };
      return page.goto(pathToFileURL(tempFile('report.html', viewPage(data))).href);
    };
    const texts = (selector) => page.locator(selector).allTextContents();
    const numbers = (selector, name) =>
      page
        .locator(selector)
        .evaluateAll((nodes, key) => nodes.map((node) => Number(node.getAttribute(key))), name);
    return { page, problems, show, texts, numbers };
  }

  test('intervals, a map, shares, tables and the guarantee are drawn to scale, with hostile names as text', async () => {
    const { page, problems, show, texts, numbers } = await viewer();
    await show([sample]);
    expect((await texts('#figures'))[0]).toContain(
      'Privacyshuffle, for each deviceEpsilon0.5Delta1e-6Local epsilon4Epsilon spent1.5Delta spent3e-6',
    );
    expect(await texts('#estimates td:nth-child(-n + 3)')).toEqual([
      'x',
      '2',
      '1.02 to 2.98',
      HOSTILE,
      '-0.25',
      '–',
    ]);
    expect(await numbers('#estimates .interval', 'x1')).toEqual([expect.closeTo(6 + (228 * 1.02) / 4)]);

    expect(await texts('#plane .cell')).toEqual(['20% at 0.5, 0.5', '80% at 3.5, 1.5']);
    const [[first, second], [width]] = [
      await numbers('#plane .cell', 'x'),
      await numbers('#plane .cell', 'width'),
    ];
    expect((second - first) / width).toBeCloseTo(3);
    await page.selectOption('#up', 'z');
    expect(await texts('#plane .cell')).toHaveLength(3);

    expect(await texts('#shares li')).toEqual([HOSTILE, 'plain']);
    expect(await numbers('#shares rect', 'width')).toEqual([25, 75]);
    expect(await texts('#tables h2')).toEqual([HOSTILE, 'details']);
    expect(await texts('#tables p')).toEqual(['The update has 50 more rows.']);
    expect(problems).toEqual([]);
  });

  test('every local method shows all that it publishes, and a suppressed window shows why', async () => {
    const { page, problems, show, texts } = await viewer();
    for (const { name, operator, features, devices } of localCases) {
      const readings = fleet(devices, 3).slice(0, 2 * devices + 1);
      const updates = await runSeeded({ features, operator, device: 'device' }, readings);
      await show(updates);
      expect((await texts('#notes'))[0], name).toMatch(/Suppressed/);
      await page.locator('#time').fill('1');
      const { centroids, estimates, tables } = updates[1];
      const hasMap = (await texts('#plane .cell')).length > 0;
      expect(await texts('#estimates td:first-child'), name).toEqual(
        estimates.slice(0, 200).map((each) => each.name),
      );
      expect(await texts('#plane .dot'), name).toHaveLength(centroids.length);
      expect([...(await texts('#tables h2')), ...(hasMap ? ['density'] : [])], name).toEqual(
        expect.arrayContaining(Object.keys(tables)),
      );
      expect(hasMap, name).toBe('density' in tables);
      expect(await page.locator('#plane').isVisible(), name).toBe(hasMap || centroids.length > 0);
      expect(await page.locator('#trend').isVisible(), name).toBe(estimates.length > 0);
      expect(problems, name).toEqual([]);
    }
  });
});
