import { expect, onTestFinished, test } from 'vitest';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { literalPrefix, topicMatcher } from '../../../topology/pipeline/topic-pattern.js';
import { listTopics } from '../../../topology/tooling/list-topics.js';
import { TestDriver } from '../../../topology/tooling/testing/test-driver.js';

const plant = (pattern, more) =>
  definePipeline({
    name: 'plant',
    source: { topic: { pattern } },
    features: ['x'],
    window: { every: '1m' },
    operator: { method: 'bico', k: 1 },
    kafka: { brokers: 'localhost:9092' },
    ...more,
  });

test("a pattern matches whole names, and none of the pipeline's own or Kafka's", () => {
  expect(['a', 'b', 'ab', 'xa'].filter(topicMatcher(plant('a|b')))).toEqual(['a', 'b']);
  const own = [
    'centroids',
    'rejected',
    'summaries',
    'control',
    'solve-state',
    'repartition',
    'summarize-state.a',
  ];
  const others = ['labels', '__consumer_offsets', '_schemas', 'other.score-state.a', 'plant.a'];
  const matches = topicMatcher(plant('.*', { score: { topic: 'labels' } }));
  expect([...own.map((name) => `plant.${name}`), ...others].filter(matches)).toEqual(['plant.a']);
});

test.each([
  ['plant\\..*', 'plant.'],
  ['^site[.]a-(x|(y|z))', 'site.a-'],
  ['lines?[|]', 'line'],
  ['a\\.{0,1}b', 'a'],
  ['a\\d+', 'a'],
  ['a.*|b.*', ''],
  ['(a|b).*', ''],
])('every match of %s starts with "%s"', (pattern, prefix) => expect(literalPrefix(pattern)).toBe(prefix));

test('the list for an administrator has rights on the prefix, and the state topic that a match needs', async () => {
  const { topics, rights } = await listTopics(plant('site\\..*'), { offline: true });
  expect(topics.map(({ topic }) => topic)).toContain('plant.summarize-state.<match>');
  expect(rights.filter(({ name }) => name === 'site.*').map(({ role }) => role)).toEqual([
    'summarize',
    'solve',
    'sender',
  ]);
});

test('the test driver takes the topic of each message', async () => {
  const driver = new TestDriver(plant('site\\..*', { groupBy: '$topic' }));
  onTestFinished(() => driver.dispose());
  for (const topic of ['site.a', 'site.b']) await driver.send([{ x: 1 }], { topic });
  await expect(driver.send([{ x: 1 }], { topic: 'other' })).rejects.toThrow(/would not read the topic other/);
  expect((await driver.finish()).map(({ group }) => group)).toEqual(['site.a', 'site.b']);
});
