import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { runFile } from '../../../topology/embedded/run-file.js';
import { stateSettings } from '../../../topology/kafka/state/settings.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { planFeatures } from '../../../topology/protocols/local-privacy/aggregator/plan-book.js';
import { pointOf } from '../../../topology/protocols/local-privacy/wire/reading-point.js';
import { categoryFinder } from '../../../topology/readings/categories.js';
import { jsonLines, tempFile } from '../../support/cli.js';
import { TestDriver, testPipeline } from '../../support/embedded.js';
import { START_MS } from '../../support/readings.js';

const operator = { method: 'ldp-histogram', epsilon: 40, estimator: 'projected' };
const state = { name: 'state', categories: ['on', 'none', 1, true] };

test('text matches exactly, and a number however it is written', () => {
  const find = categoryFinder({ categories: ['on', '007', '7', '1.5', 'true', 'é'] });
  const values = ['on', ' on ', 'On', '007', 7, '1.50', 1.5, true, 'e\u0301', 7n, NaN, null, ['on'], ''];
  expect(values.map(find)).toEqual([0, 0, -1, 1, 2, 3, 3, 4, 5, 2, -1, -1, -1, -1]);
});

test.each([
  [undefined, [0.25, 0.25, 0.25, 0.25], { 'unknown-category': 5, 'missing-feature': 5 }],
  ['none', [1 / 6, 0.5, 1 / 6, 1 / 6], {}],
])('with other: %s, a simulation accounts for every reading', async (other, shares, rejected) => {
  const driver = new TestDriver({ features: [{ ...state, other }], operator });
  await driver.send(
    ['on', 'none', '1.0', true, 'broken', null].flatMap((value) =>
      Array(5).fill({ t: START_MS, state: value }),
    ),
  );
  const [{ estimates }] = await driver.finish();
  expect(estimates).toMatchObject(
    ['on', 'none', '1', 'true'].map((name, at) => ({ name, value: expect.closeTo(shares[at], 6) })),
  );
  const counts = {};
  for (const { reason, count, detail } of driver.rejections) {
    counts[reason] = (counts[reason] ?? 0) + count;
    expect(detail).not.toContain('broken');
  }
  expect(counts).toEqual(rejected);
});

test('a device reports an unknown category as the other one, or else as any', () => {
  const coins = seededCoins('unknown');
  const drawn = (other) => {
    const features = planFeatures(compile(testPipeline({ features: [{ ...state, other }], operator })));
    return [
      ...new Set(Array.from({ length: 100 }, () => pointOf(features, { state: 'broken' }, coins)[0])),
    ].sort();
  };
  expect([drawn('none'), drawn()]).toEqual([[0.375], [0.125, 0.375, 0.625, 0.875]]);
});

test('the order of categories and the other one shape stored state', () => {
  const stored = (feature) =>
    stateSettings(
      { ...testPipeline({ features: [feature], operator }), source: { topic: ['in'], format: 'auto' } },
      1,
    ).features;
  expect(
    new Set(
      [state, { ...state, other: 'on' }, { ...state, categories: state.categories.toReversed() }].map(stored),
    ).size,
  ).toBe(3);
});

const joint = {
  features: [state, { name: 'x', range: [0, 8] }],
  operator: { method: 'ldp-joint', epsilon: 40 },
};
const onTopic = { source: { topic: 'in' }, kafka: { brokers: ['localhost:9092'] } };

test.each([
  [
    { operator: { method: 'bico', k: 2 } },
    /bico needs numbers, and "state" has categories.*ldp-histogram, ldp-joint/,
  ],
  [{ operator: { method: 'ldp-kmeans', k: 2, epsilon: 1, expectedCount: 9 } }, /ldp-kmeans needs numbers/],
  [{ features: [{ ...state, categories: [1, '1'] }] }, /features\[0\].categories lists "1" twice/],
  [{ features: [{ ...state, categories: ['on'] }] }, /at least two values/],
  [
    { features: [{ ...state, categories: ['on', null] }] },
    /categories\[1\] must be text, a number, true or false/,
  ],
  [{ features: [{ ...state, range: [0, 1] }] }, /can have no range/],
  [{ features: [{ ...state, other: 'off' }] }, /other must be one of the feature's categories/],
  [{ features: ['state'] }, /"state" has neither. Add range/],
  [{ privacy: { roster: 'roster.csv' } }, /roster is for ldp-histogram with mechanism: joint/],
  [{ ...onTopic, operator: { ...operator, mechanism: 'joint', tokens: 8 } }, /privacy.roster must name/],
  [{ synthetic: { file: 'rows.csv' } }, /needs the model of ldp-joint/],
  [{ ...joint, synthetic: { topic: 'rows' } }, /synthetic needs a file/],
  [{ ...joint, source: { file: 'a.csv' }, synthetic: { file: './a.csv' } }, /must not be the source/],
  [{ ...joint, ...onTopic, synthetic: { topic: 'in' } }, /uses for something else/],
  [{ ...joint, ...onTopic, synthetic: { topic: 'rows', rows: 1e6 } }, /at most 100000/],
])('refuses %j', (overrides, message) => {
  expect(() => testPipeline({ features: [state], operator, ...overrides })).toThrow(message);
});

test('synthetic rows go to a file as JSON Lines, or as CSV that holds no formula', async () => {
  const file = tempFile('in.csv', `site,state,x\n${'north,"=1+1, ""a""",1\nsouth,-2,7\n'.repeat(20)}`);
  const write = async (name, rows) => {
    const features = [{ name: 'state', categories: ['=1+1, "a"', -2] }, joint.features[1]];
    const synthetic = { file: join(dirname(file), name), rows };
    for await (const update of runFile(
      definePipeline({ ...joint, features, source: { file }, groupBy: 'site', synthetic }),
    ))
      expect(update.count).toBe(20);
    return readFileSync(synthetic.file, 'utf8');
  };
  const rows = jsonLines(await write('out.jsonl'));
  expect(rows.map(({ site, state, x }) => [site, state, Math.floor(x / 2)])).toEqual([
    ...Array(20).fill(['north', '=1+1, "a"', 0]),
    ...Array(20).fill(['south', '-2', 3]),
  ]);
  await write('out.csv', 5);
  expect(await write('out.csv', 1)).toMatch(
    /^site,state,x\nnorth,"'=1\+1, ""a""",[01][.\de-]+\nsouth,-2,[67][.\d]+\n$/,
  );
  await expect(write('no/such/folder.csv')).rejects.toThrow(/Cannot write/);
});
