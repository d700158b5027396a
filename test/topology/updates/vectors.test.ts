import { expect, onTestFinished, test } from 'vitest';
import { formatUpdate } from '../../../cli/terminal/update-text.js';
import { createClusterer, restoreClusterer } from '../../../topology/clusterer/clusterer.js';
import { Model } from '../../../topology/updates/model.js';
import { updateCodec } from '../../../topology/updates/update-codec.js';

const operator = { method: 'bico', k: 2 };
const features = [
  { name: 'power', value: 'volts * amps' },
  { name: 'embedding', type: 'vector', length: 3, normalize: true },
];
const readings = [
  { volts: 1, amps: 2, embedding: [30, 40, 0] },
  { volts: 2, amps: 1, embedding: [3, 4, 0] },
  { volts: 2, amps: 1, embedding: [0, 0, 7] },
];
const flat = readings.map((reading) => Object.values(reading).flat());

function learned(given, definition = { features, operator }) {
  const clusterer = createClusterer(definition);
  onTestFinished(() => clusterer.dispose());
  clusterer.learnMany(given);
  return clusterer;
}

test('a clusterer takes vectors and derived features in every form, and through a snapshot', async () => {
  const { update } = await learned(readings).solve();
  expect(update.features).toEqual(['power', 'embedding.0', 'embedding.1', 'embedding.2']);
  expect(update.centroids.map(({ position }) => position.map((value) => +value.toFixed(6)))).toEqual([
    [2, 0.6, 0.8, 0],
    [2, 0, 0, 1],
  ]);
  const forms = [
    readings.map((reading) => ({ ...reading, embedding: Float32Array.from(reading.embedding) })),
    readings.map(Object.values),
    flat,
    flat.map((row) => Float32Array.from(row)),
    Float64Array.from(flat.flat()),
  ];
  for (const form of forms) expect((await learned(form).solve()).update).toEqual(update);
  const restored = restoreClusterer(learned(readings.slice(0, 2)).snapshot());
  restored.learn(readings[2]);
  expect((await restored.solve()).update).toEqual(update);
  restored.dispose();
  expect(() => learned([[1, 2, 3, 4]])).toThrow(/has 4 values, and a reading has 5/);
  expect(() => learned([], { features: [{ name: 'warming', value: 'diff(x)' }], operator })).toThrow(
    /"warming" uses diff/,
  );
});

test.each(['json', 'avro'])('a model from %s normalizes as the pipeline did', async (format) => {
  const codec = updateCodec(format);
  const model = new Model(codec.decode(codec.encode((await learned(readings).solve()).update)));
  const forms = [
    { power: 2, embedding: [600, 800, 0] },
    { power: 2, embedding: Float32Array.of(6, 8, 0) },
    { power: 2, 'embedding.0': 6, 'embedding.1': 8, 'embedding.2': 0 },
    [2, [6, 8, 0]],
    [2, 6, 8, 0],
    Float64Array.of(2, 6, 8, 0),
  ];
  for (const form of forms) expect(model.assign(form).distance).toBeCloseTo(0, 6);
  expect(() => model.assign({ power: 2, embedding: [1, 2, 3, 4] })).toThrow(/4 values for "embedding"/);
  expect(() => model.assign({ power: 2, embedding: [0, 0, 0] })).toThrow(/all zeros/);
});

test('a long vector is left as it is unless asked, and keeps the table narrow', async () => {
  const embedding = Array.from({ length: 384 }, (_, at) => at);
  const definition = { features: [{ name: 'embedding', type: 'vector', length: 384 }], operator };
  const model = await learned([{ embedding }], definition).solve();
  expect(model.assign({ embedding }).distance).toBe(0);
  const lines = formatUpdate(model.update).split('\n');
  expect(Math.max(...lines.map(({ length }) => length))).toBeLessThan(100);
  expect(lines).toContain('embedding has 384 values, which --output json gives');
});
