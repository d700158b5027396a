import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { projectPath } from '../../tools/project.js';
import { MonitorPlan } from '../../topology/monitoring/plan.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { cli, tempFile } from '../support/cli.js';
import { alertsOf } from '../support/monitor.js';

const [EXAMPLE, DATA] = ['monitor.yaml', 'pumps.csv'].map((name) => projectPath('examples', name));
const linesOf = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const variant = (keys) =>
  tempFile(
    'pumps.yaml',
    JSON.stringify({ ...parse(readFileSync(EXAMPLE, 'utf8')), source: { file: DATA }, ...keys }),
  );
const FAULT = [
  {
    device: 'p7',
    type: 'alert-raised',
    time: '2026-03-01T11:32:00.000Z',
    causes: [{ feature: 'vibration' }],
  },
  { device: 'p7', type: 'alert-cleared' },
];

test('the example prints what the README shows', async () => {
  const { stdout, stderr } = await cli(['run', EXAMPLE, '--output', 'table']);
  const shown = readFileSync(projectPath('README.md'), 'utf8').match(/^2026-03-01T.*/gm);
  expect(shown.join()).toContain('ALERT');
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(shown));
  expect([stdout.match(/ALERT/g).length, stderr]).toEqual([1, '']);
});

test('learn writes a baseline for the fleet, which is refused for other features', async () => {
  const path = variant({ monitor: { baseline: 'pumps.json' } });
  expect(await cli(['run', path])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('barycast learn'),
  });
  const learned = await cli(['learn', path, '--from', '2026-03-01', '--to', '2026-03-01T09:00Z']);
  expect(learned.stderr).toContain('from 1,080 readings of 2 devices');
  const events = linesOf(await cli(['run', path]));
  expect(alertsOf(events)).toMatchObject([{ ...FAULT[0], time: expect.stringContaining('T11:3') }, FAULT[1]]);
  expect(new Set(events.map(({ mode }) => mode))).toEqual(new Set([0, 1, 2]));

  const baseline = join(dirname(path), 'pumps.json');
  const open = async (features) =>
    new MonitorPlan(await loadPipeline(variant({ features, monitor: { baseline } })));
  await expect(open(['rpm', 'current', 'vibration', 'flow'])).rejects.toThrow(
    'it lacks "flow", and it has "pressure"',
  );
  await expect(open(['current', 'rpm', 'vibration', 'pressure'])).rejects.toThrow(
    'in the order "rpm", "current"',
  );
  const file = JSON.parse(readFileSync(baseline, 'utf8'));
  for (const [changed, message] of [
    [{ ...file, format: 2 }, 'Upgrade Barycast'],
    [{ ...file, baseline: { ...file.baseline, scale: [1] } }, 'lists of different lengths'],
  ]) {
    writeFileSync(baseline, JSON.stringify(changed));
    await expect(open(file.features)).rejects.toThrow(message);
  }
});

test('learn says where the readings are, if the period has none', async () => {
  expect(await cli(['learn', EXAMPLE, '--from', '2027-01-01', '--out', '-'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/0 readings .* from 2026-03-01T00:00:00.000Z to 2026-03-01T14:59/),
  });
});

test("init's draft finds the fault as it is", async () => {
  const path = join(dirname(tempFile('other', '')), 'draft.yaml');
  await cli(['init', DATA, '--monitor', '--out', path]);
  const draft = parse(readFileSync(path, 'utf8'));
  expect([draft.device, draft.monitor.learn, draft.operator, draft.window]).toEqual([
    'pump',
    300,
    undefined,
    undefined,
  ]);
  expect(alertsOf(linesOf(await cli(['run', path]))).filter(({ device }) => device === 'p7')).toMatchObject(
    FAULT,
  );
});

test('beside an operator it prints updates, scores by device, and tells of alerts and of who is still learning', async () => {
  const path = variant({
    operator: { method: 'bico', k: 3 },
    scale: 'auto',
    score: { file: 'scored.jsonl' },
  });
  const run = await cli(['run', path]);
  expect([linesOf(run)[0].count, run.stderr]).toEqual([
    1800,
    'The monitor raised 1 alert. --events prints its events.\n',
  ]);
  expect(linesOf({ stdout: readFileSync(join(dirname(path), 'scored.jsonl'), 'utf8') })[1].device).toBe('p7');
  expect(alertsOf(linesOf(await cli(['run', path, '--events'])))).toMatchObject(FAULT);
  expect((await cli(['run', variant({ monitor: { learn: 1800 } })])).stderr).toMatch(
    /2 devices are still learning.* p6 is 50%/,
  );
});
