import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { projectPath } from '../../../tools/project.js';
import { localKMeans } from '../../../tools/simulation/local-simulation.js';
import { hasBrowser, newPage } from '../../support/browser.js';
import { openBoth, parametersFor, planText, VARIANTS } from '../../support/local-privacy.js';

const entry = JSON.parse(readFileSync(projectPath('package.json'), 'utf8')).exports['./device'].default;
// No bundler: any import but these two would fail to resolve.
const imports = { 'barycast/device': entry, zod: './node_modules/zod/index.js' };
const PAGE = `<script type="importmap">${JSON.stringify({ imports })}</script>
<script type="module">
  import { Device } from 'barycast/device';
  const storage = {
    load: () => localStorage.getItem('budget'),
    save: (text) => localStorage.setItem('budget', text),
    lock: (work) => navigator.locks.request('budget', work),
  };
  window.device = new Device({ maxEpsilon: 4, totalEpsilon: 100, storage });
</script>`;

test.runIf(hasBrowser())('the built device library reports from Chromium', async () => {
  const loaded = [];
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url, 'http://localhost');
    if (!pathname.endsWith('.js')) return response.writeHead(200, { 'content-type': 'text/html' }).end(PAGE);
    loaded.push(pathname);
    response
      .writeHead(200, { 'content-type': 'text/javascript' })
      .end(readFileSync(projectPath(pathname.slice(1))));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close());
  const page = await newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  expect(errors).toEqual([]);
  expect(loaded.filter((path) => /kafka|kernel|solver|decoders|tools/.test(path))).toEqual([]);

  const report = async (plan) =>
    Uint8Array.from(
      await page.evaluate(
        async (text) => [...(await globalThis.device.report(text, [1, 2, 3, 4, 5, 6], 0))],
        plan,
      ),
    );
  let [plan, sent] = [];
  for (const [at, [dims, options]] of VARIANTS.entries()) {
    const features = Array.from({ length: dims }, (_, axis) => ({ name: `x${axis}`, range: [0, 10] }));
    const parameters = parametersFor(dims, options);
    plan = planText({ pipeline: `pipeline-${at}`, features, parameters });
    sent = await report(plan);
    const summary = localKMeans(dims, options).open(parameters);
    expect(summary.add(await openBoth(sent, plan))).toBe(true);
  }
  await page.reload();
  expect(await report(plan)).toEqual(sent);
  expect(await page.evaluate(() => globalThis.device.spentEpsilon())).toBeCloseTo(4 * VARIANTS.length, 4);
});
