// A monitor's events in the live view.
import { describe, expect, onTestFinished, test } from 'vitest';
import { pumpPipeline } from '../../topology/tooling/demo-pump.js';
import { ViewHistory } from '../../topology/tooling/view/history.js';
import { serveView } from '../../topology/tooling/view/page.js';
import { hasBrowser, newPage } from '../support/browser.js';

const HOSTILE = '<img src=x onerror=alert(1)>';
const event = (type, more) => ({
  ...{ pipeline: 'p', device: 'p7', time: '2026-03-01T10:15:07.000Z', mode: 1, modeName: 'loaded' },
  ...{ reading: 1, generation: 0, type, ...more },
});
const raised = (cause, more) =>
  event('alert-raised', { causes: [cause, { feature: 'second', value: 1, expected: 0 }], ...more });

test('the view keeps only the newest events, and only what it shows of them', () => {
  const history = new ViewHistory(pumpPipeline());
  for (let reading = 1; reading <= 1000; reading++)
    history.addEvent(event('learned', { reading, modes: [[1, 2]] }));
  const { events, total } = history.since().monitor;
  expect([total, events.length, events[0].reading, events.at(-1).reading]).toEqual([1000, 100, 1000, 901]);
  expect(events[0]).not.toHaveProperty('modes');
});

describe.runIf(hasBrowser())('in Chromium', () => {
  test('a pipeline that only monitors shows its events as they come, with hostile names as text', async () => {
    const history = new ViewHistory(pumpPipeline());
    const server = await serveView(history, '127.0.0.1', 0);
    onTestFinished(() => server.close());
    const [page, problems] = [await newPage(), []];
    page.on('dialog', (dialog) => (problems.push('dialog'), dialog.dismiss()));
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    const eventually = (selector) => expect.poll(() => page.textContent(selector), { timeout: 60_000 });
    const visible = () =>
      Promise.all(['#no-events', '#events-card', 'main'].map((one) => page.isVisible(one)));
    await page.goto(`http://127.0.0.1:${server.port}/`);
    await eventually('#status').toBe('monitor · live');
    expect(await visible()).toEqual([true, false, false]);

    for (const one of [
      event('silent', { time: null, reading: 12_345, mode: null, modeName: null }),
      raised(
        { feature: 'flow', value: 4.25, expected: 4.25, sign: 'stuck' },
        { group: 'p7', modeName: null },
      ),
      raised(
        { feature: 'pressure', value: 101_391.2, expected: 101_325.4, sign: 'shift' },
        { group: 'north' },
      ),
      raised(
        { feature: HOSTILE, value: 2.9123, expected: 0, sign: 'jump' },
        { device: HOSTILE, modeName: HOSTILE },
      ),
    ])
      history.addEvent(one);
    await eventually('#events-title').toBe('Events');
    await eventually('#events').toContain(HOSTILE);
    const time = '2026-03-01 10:15:07 UTC';
    expect(
      await page.$$eval('#events tr', (rows) =>
        rows.map((row) => Array.from(row.cells, (cell) => cell.textContent)),
      ),
    ).toEqual([
      [time, HOSTILE, 'Alert raised', HOSTILE, `${HOSTILE} 2.91, expected 0`],
      [time, 'north/p7', 'Alert raised', 'loaded', 'pressure 101,390, expected 101,330'],
      [time, 'p7', 'Alert raised', 'Mode 1', 'flow stuck at 4.25'],
      ['Reading 12,345', 'p7', 'Fell silent', '', ''],
    ]);
    expect(await visible()).toEqual([false, true, false]);

    for (let added = 0; added < 200; added++) history.addEvent(event('resumed'));
    history.end();
    await eventually('#status').toBe('monitor · finished');
    expect(await page.textContent('#events-title')).toBe('The newest 100 of 204 events');
    expect(problems).toEqual([]);
  });
});
