import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { hasBrowser, newPage } from '../support/browser.js';
import { cli, startCli, tempFile, toJsonLines } from '../support/cli.js';
import { stream } from '../support/readings.js';

const HOSTILE = '<script>alert(1)</script>';
const eventually = (probe) => expect.poll(probe, { timeout: 60_000 });
const readings = stream({ minutes: 6, perMinute: 200 }).map((reading, at) => ({
  ...reading,
  site: at % 2 ? 'plain' : HOSTILE,
  [`${HOSTILE}$&`]: at % 3,
}));
const ARGS = ['--k', '3', '--time', 't', '--every', '1m', '--group-by', 'site'];

async function open(url) {
  const page = await newPage();
  const seen = { problems: [], requests: [] };
  page.on('dialog', (dialog) => (seen.problems.push('dialog'), dialog.dismiss()));
  page.on('pageerror', (error) => seen.problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && seen.problems.push(message.text()));
  page.on('request', (sent) => seen.requests.push(sent.url()));
  await page.goto(url);
  return { page, ...seen, text: (selector) => page.locator(selector).textContent() };
}

async function serving(args) {
  const run = startCli(args);
  onTestFinished(() => run.kill());
  await eventually(() => run.stderr).toMatch(/http:\/\/127.0.0.1:\d+\//);
  return { run, url: /http\S+/.exec(run.stderr)[0] };
}

describe.runIf(hasBrowser())('in Chromium', () => {
  test('the live view follows the stream, shows a hostile group as text, and asks nobody else', async () => {
    const { run, url } = await serving(['run', '-', ...ARGS, '--features', 'x,y', '--ui', '0']);
    const { page, text, problems, requests } = await open(url);
    await eventually(() => text('#notes')).toMatch(/Waiting/);
    run.child.stdin.write(`${toJsonLines(readings)}garbage\n`);
    await eventually(() => text('#window')).toBe('2024-01-01 00:04 to 2024-01-01 00:05 UTC');
    expect(await page.locator('#group option').allTextContents()).toEqual([HOSTILE, 'plain']);
    expect(await page.locator('#plane .dot').count()).toBe(3);
    expect(await page.locator('#plane .trail').count()).toBe(3 * 4);
    await eventually(() => text('#figures')).toMatch(/Read1,200.*Rejected1 unparsable/);

    await page.locator('#time').fill('1');
    run.child.stdin.end();
    await eventually(() => text('#status')).toBe('bico · finished');
    expect(await text('#window')).toMatch('00:01 to');
    await page.selectOption('#group', 'plain');
    expect(await text('#window')).toMatch('00:05 to');
    expect({ problems, foreign: requests.filter((sent) => !sent.startsWith(url)) }).toEqual({
      problems: [],
      foreign: [],
    });
    expect((await run.kill('SIGINT')).code).toBe(0);
  });

  test('a report is one file, in which hostile names stay text', async () => {
    const report = tempFile('report.html', '');
    await cli(['run', tempFile('data.jsonl', toJsonLines(readings)), ...ARGS, '--report', report]);
    const { page, text, problems, requests } = await open(pathToFileURL(report).href);
    await page.selectOption('#up', { index: 2 });
    expect(await text('#plane')).toContain(`↑ ${HOSTILE}$&`);
    expect(await text('#changes')).toContain('Cluster 2 appeared');
    expect(await page.locator('#events-card').isVisible()).toBe(false);
    expect({ problems, requests: requests.length }).toEqual({ problems: [], requests: 1 });
  });

  test('a private pipeline shows only what it publishes', async () => {
    const report = tempFile('report.html', '');
    await cli(['run', projectPath('examples/ldp-kmeans.yaml'), '--report', report]);
    const { text } = await open(pathToFileURL(report).href);
    expect(await text('#figures')).toMatch(/Epsilon spent0\.\d+/);
    expect(JSON.parse(await text('#data')).intake).toBeNull();
  });

  test("the demo shows a fleet on a map, and a pump's alert", async () => {
    const { page, text, problems } = await open((await serving(['demo', '--ui', '0'])).url);
    await eventually(() => page.locator('#plane .dot').count()).toBeGreaterThanOrEqual(3);
    expect(await text('#plane')).toMatch(/longitude →.*↑ latitude/);
    await eventually(() => text('#events')).toMatch(/pump-1Alert raisedloadedvibration/);
    expect(problems).toEqual([]);
  });
});

test("the demo's report has the pump's modes, and a fault that clears and comes back", async () => {
  const report = tempFile('report.html', '');
  await cli(['demo', '--report', report]);
  const { updates, monitor } = JSON.parse(/id="data"[^>]*>([^<]*)/.exec(readFileSync(report, 'utf8'))[1]);
  expect(updates).toHaveLength(2 * 60);
  const events = monitor.events.toReversed();
  const [changes, others] = [true, false].map((is) =>
    events.filter(({ type }) => (type === 'mode-changed') === is),
  );
  expect(changes.map(({ modeName }) => modeName)).toEqual(
    Array(4).fill(['stopped', 'idling', 'loaded']).flat(),
  );
  const fault = [
    {
      type: 'alert-raised',
      modeName: 'loaded',
      cause: { feature: 'vibration', expected: expect.closeTo(2.2, 1) },
    },
    { type: 'alert-cleared', modeName: 'loaded' },
  ];
  expect(others).toMatchObject([{ type: 'learned' }, ...fault, ...fault]);
});

test('the view on loopback answers to no other name', async () => {
  const { url } = await serving(['demo', '--ui', '0']);
  const statusFor = (host) =>
    new Promise((resolve) =>
      request(`${url}data`, { headers: { host } }, (response) => resolve(response.resume().statusCode)).end(),
    );
  expect([await statusFor('localhost'), await statusFor('attacker.example')]).toEqual([200, 403]);
});
