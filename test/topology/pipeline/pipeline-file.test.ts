import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPipeline } from '../../../topology/pipeline/load.js';
import { tempFile } from '../../support/cli.js';

const VALID = `name: rooms
source:
  topic: sensors
features:
  - temperature
  - { name: co2, range: [400, 2000] }
window: { every: 1m }
operator:
  method: bico
  k: 4
kafka: { brokers: [localhost:9092] }
`;

const load = (text, environment = {}) => loadPipeline(tempFile('p.yaml', text), environment);

test('fills in the defaults', async () => {
  expect(await load(VALID)).toMatchObject({
    source: { topic: ['sensors'], format: 'auto', start: 'earliest' },
    window: { every: 60_000, grace: 10_000, idleAfter: 30_000 },
    sink: { format: 'json' },
    seed: 1,
  });
});

test.each([
  ['window:', 'windw:', ':7: windw is not a known key. Did you mean "window"?'],
  [
    'k: 4',
    'k: 4\n  corsetSize: 9',
    ':11: operator.corsetSize is not a known key. Did you mean "coresetSize"?',
  ],
  ['range:', 'rnage:', ':6: features[1].rnage is not a known key. Did you mean "range"?'],
  ['k: 4', 'k: 0', ':10: operator.k must be at least 1.'],
  ['k: 4', 'k: 2.5', ':10: operator.k must be a whole number.'],
  ['k: 4', 'k: 100000', ':10: operator.k must be at most 10000.'],
  ['  k: 4\n', '', ':8: operator.k is required.'],
  ['k: 4', 'k: 4\n  coresetSize: 3', ':11: operator.coresetSize (3) must be at least k (4).'],
  ['method: bico', 'method: bicco', /:9: operator.method must be one of: bico.*Did you mean "bico"\?/],
  [
    '[400, 2000]',
    '[2000, 400]',
    ':6: features[1].range must be [lowest, highest], the first below the second.',
  ],
  ['- temperature', '- { lat: a }', ':5: features[0].lon is required.'],
  ['- temperature', '- co2', ':4: features names "co2" twice.'],
  ['every: 1m', 'every: 60', ':7: window.every must be a duration with a unit'],
  ['every: 1m', 'every: 1m, size: 90s', ':7: window.size must be a multiple of window.every (1m)'],
  ['window: { every: 1m }\n', '', ':1: window is required for a topic'],
  ['name: rooms\n', '', ':1: name is required for a topic'],
  ['topic: sensors', 'topic: rooms.centroids', ':3: source.topic is a topic that this pipeline writes.'],
  ['topic: sensors', 'topic: a b', ':3: source.topic may hold only letters'],
  ['topic: sensors', 'topic: s\n  file: f', ':2: source needs either a topic or a file.'],
  ['topic: sensors', 'topic: s\n  format: avro', ':4: source.format is avro, so source.schema must'],
  ['topic: sensors', 'topic: s\n  start: soon', ':4: source.start must be earliest, latest, or a time'],
  ['localhost:9092', 'localhost', ':11: kafka.brokers[0] must be host:port'],
  ['window:', 'time: { field: t, zone: Mars/Olympus }\nwindow:', ':7: time.zone must be a time zone'],
  ['window:', 'time: { field: t, format: yyyy }\nwindow:', ':7: time.format must be seconds'],
  ['k: 4', 'k: ${K}', ':10: the environment variable K is not set.'],
  ['k: 4', 'k: 4\n  k: 5', ':11: not valid YAML: Map keys must be unique'],
  ['  k: 4', '\tk: 4', ':10: not valid YAML'],
])('replacing %j with %j names the key and line', async (from, to, message) => {
  const error = await load(VALID.replace(from, to)).catch((thrown) => thrown);
  expect(error.code).toBe('CONFIG');
  expect(error.message).toMatch(message);
});

test('a variable fills a value and can never add structure', async () => {
  const text = VALID.replace('k: 4', 'k: ${K} # not ${UNSET}')
    .replace('localhost:9092', '${HOST}:${PORT:-9}')
    .replace('temperature', '${FIELD}');
  const pipeline = await load(text, { K: '7', HOST: 'h', FIELD: 'a }\nseed: 5' });
  expect(pipeline).toMatchObject({ operator: { k: 7 }, kafka: { brokers: ['h:9'] }, seed: 1 });
  expect(pipeline.features[0].name).toBe('a }\nseed: 5');
});

test('a code page is refused rather than guessed, and a marked encoding is read', async () => {
  const text = VALID.replace('temperature', 'Küche');
  await expect(load(Buffer.from(text, 'latin1'))).rejects.toThrow(/not valid utf-8. Save it as UTF-8/);
  for (const encoding of ['utf8', 'utf16le'])
    expect((await load(Buffer.from(`\uFEFF${text}`, encoding))).features[0].name).toBe('Küche');
});

test('paths are relative to the pipeline file', async () => {
  const path = tempFile(
    'p.yaml',
    'source: { file: data.csv }\nfeatures: [1]\noperator: { method: bico, k: 1 }',
  );
  expect(await loadPipeline(path)).toMatchObject({
    name: 'p',
    source: { file: join(dirname(path), 'data.csv') },
  });
});

test('a problem never quotes a secret', async () => {
  const error = await load(
    VALID.replace('9092] }', '9092], sasl: { mechanism: plain, user: u, password: [hunter2] } }'),
  ).catch((thrown) => thrown);
  expect(error.message).toMatch('kafka.sasl.password');
  expect(error.message).not.toMatch('hunter2');
});
