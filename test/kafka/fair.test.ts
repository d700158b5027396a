import { expect, test, vi } from 'vitest';
import { loadPipeline, runKafka } from '../../client/index.js';
import { subscribe } from '../../client/subscriber.js';
import { skewedBlobs, tally } from '../../tools/simulation/fair-data.js';
import { readJsonRecords } from '../../tools/topic-access.js';
import { eventually, KafkaPipeline, uniqueName, useKafka } from '../support/kafka.js';
import { START_MS } from '../support/readings.js';

// A linear program in this thread would hold up heartbeats. The worker thread loads the real solver.
vi.mock('highs', () => ({ default: () => Promise.reject(new Error('Solved in the main thread.')) }));

const shared = useKafka();

test('with one vendor on each partition, the score stage and a subscriber follow the fair plan', async () => {
  const topic = uniqueName();
  const pipeline = await KafkaPipeline.create(shared, {
    features: ['x', 'y', 'z'],
    operator: { method: 'fair-kmeans', k: 3, attribute: 'vendor' },
    sink: { format: 'avro' },
    score: { topic },
  });
  const { coordinates, colours } = skewedBlobs(1000, 3, 1);
  const readings = Array.from(colours, (colour, row) => {
    const [x, y, z] = coordinates.subarray(3 * row);
    return { x, y, z, vendor: ['acme', 'zenith'][colour], t: START_MS };
  });
  await pipeline.send([...readings, { x: 1, y: 1, z: 1, t: START_MS }]);
  await runKafka(await loadPipeline(pipeline.path), { untilEnd: true });

  const scored = () => readJsonRecords(shared.kafka, topic);
  await eventually(scored).toHaveLength(1000);
  const records = await scored();
  const { balance } = tally(records.map((record) => ({ ...record, value: record.reading.vendor })));
  expect(balance).toEqual([expect.closeTo(0.8, 1), expect.closeTo(1.2, 1)]);
  expect(balance[0]).toBeGreaterThanOrEqual(0.8);
  await eventually(() => pipeline.rejections()).toMatchObject([{ reason: 'missing-attribute' }]);

  const subscription = subscribe({
    brokers: [shared.address],
    topic: `${pipeline.name}.centroids`,
    format: 'avro',
    untilEnd: true,
  });
  for await (const { centroids } of subscription)
    expect(Math.min(...centroids.flatMap(({ shares }) => Object.values(shares)))).toBeCloseTo(0.4, 6);
  const last = readings.map((reading) => subscription.models.get(null).assign(reading)).at(-1);
  // Corrections depend on the order of the readings, so the two need not end on the same shares.
  expect(last.balance).toEqual([expect.closeTo(0.82, 2), expect.closeTo(1.18, 2)]);
  expect(records.map((record) => record.balance)).toContainEqual(
    balance.map((bound) => expect.closeTo(bound, 12)),
  );
});
