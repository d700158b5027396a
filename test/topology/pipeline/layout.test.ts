// Clusters hold these names, so none may ever change.
import { expect, test } from 'vitest';
import { mechanisms } from '../../../operators/mechanisms.js';
import { methods, namesOfKind } from '../../../operators/registry.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { layoutOf } from '../../../topology/pipeline/layout.js';
import { operationsOn } from '../../../topology/pipeline/rights.js';

const features = [{ name: 'x', range: [0, 1] }];
const layoutWith = (operator, more) =>
  layoutOf(
    definePipeline({
      name: 'p',
      source: { topic: ['a', 'b'] },
      kafka: { brokers: 'h:1' },
      window: { every: '1m' },
      features,
      operator,
      ...more,
    }),
  );
const OVER_READINGS = [
  'p.centroids',
  'p.rejected',
  'p.summaries',
  'p.control',
  'p.solve-state',
  'p.summarize-state.a',
  'p.summarize-state.b',
];
const OVER_REPORTS = [
  'p.shuffle-state',
  'p.aggregate-state',
  'p.centroids',
  'p.shuffled',
  'p.control',
  'p.plans',
];

test.each([
  [{ method: 'bico', k: 1 }, {}, ['summarize', 'solve'], OVER_READINGS],
  [
    { method: 'bico', k: 1 },
    { score: { topic: 's' } },
    ['summarize', 'solve', 'score'],
    [...OVER_READINGS, 's', 'p.score-state.a', 'p.score-state.b'],
  ],
  [{ method: 'dp-kmeans', k: 1, epsilon: 1, expectedCount: 9 }, {}, ['summarize', 'solve'], OVER_READINGS],
  [{ method: 'ldp-mean', epsilon: 1 }, {}, ['shuffle', 'aggregate'], OVER_REPORTS],
])(
  '%j with %j has its stages, and a stage that may write each of its topics',
  (operator, more, names, written) => {
    const { stages, topics, rights } = layoutWith(operator, more);
    expect([stages.map(({ name }) => name), topics.map(({ topic }) => topic)]).toEqual([names, written]);
    expect(rights.filter(({ type }) => type === 'group').map(({ name }) => name)).toEqual(
      names.map((name) => `p.${name}`),
    );
    expect(written.filter((topic) => !operationsOn(topic, rights, names).includes('Write'))).toEqual([]);
  },
);

test('an aggregator has no right to the source, and only a central solve stage reads its sink', () => {
  const uses = (operator, topic, stage) => operationsOn(topic, layoutWith(operator).rights, [stage]);
  expect(uses({ method: 'ldp-mean', epsilon: 1 }, 'a', 'aggregate')).toEqual([]);
  expect(uses({ method: 'bico', k: 1 }, 'p.centroids', 'solve')).not.toContain('Read');
  expect(uses({ method: 'dp-kmeans', k: 1, epsilon: 1, expectedCount: 9 }, 'p.centroids', 'solve')).toContain(
    'Read',
  );
});

test("devices and the aggregator run each local method's own mechanism", () => {
  expect([...mechanisms]).toEqual(namesOfKind('local').map((name) => [name, methods[name].mechanism]));
});
