import { createRequire } from 'node:module';
import { seededRandom } from '../../operators/core/random.js';
import { localKMeans } from '../../tools/simulation/local-simulation.js';
import { keyPairOf, publicKeysOf } from '../../topology/protocols/local-privacy/wire/key-ring.js';
import { batchOpener, readHeader } from '../../topology/protocols/local-privacy/wire/open-report.js';
import { readPlan, writePlan } from '../../topology/protocols/local-privacy/wire/plan.js';

/** A built module, as Node loads it. Hot loops run several times slower through the test runner's imports. */
export const built = (path) => createRequire(import.meta.url)(`#dist/${path}`);

export const MINUTE = 60_000;

export const ringOf = (role, fill) => ({ format: 1, role, keys: [keyPairOf(new Uint8Array(32).fill(fill))] });
export const rings = { shuffler: ringOf('shuffler', 0x11), aggregator: ringOf('aggregator', 0x22) };

export const parametersFor = (dims, options = {}) =>
  localKMeans(dims, options).firstParameters(seededRandom('plan'));

/** Every randomiser and decoder, as features and options. */
export const VARIANTS = [
  [2, { algorithm: 'grid' }],
  [6, { algorithm: 'cell-sums' }],
  [3, { algorithm: 'cell-sums', shape: 'ball' }],
  [2, { algorithm: 'net-tree', expectedCount: 200 }],
  [3, { algorithm: 'lsh-tree' }],
  [1, { algorithm: 'metric-grid' }],
  [3, { algorithm: 'metric-plain' }],
];

export function planText(fields = {}, keys = rings) {
  return writePlan({
    pipeline: 'rooms',
    group: null,
    fromMs: 0,
    everyMs: MINUTE,
    method: 'ldp-kmeans',
    features: [
      { name: 'temperature', range: [10, 30] },
      { name: 'air.co2', range: [400, 2000] },
    ],
    epsilon: 4,
    parameters: parametersFor(2),
    keys: { shuffler: publicKeysOf(keys.shuffler)[0], aggregator: publicKeysOf(keys.aggregator)[0] },
    ...fields,
  });
}

/** Takes off both seals, as the shuffler and then the aggregator would. */
export async function openBoth(report, text, keys = rings) {
  const [plan, { windowStartMs }] = [await readPlan(text), readHeader(report)];
  const inner = batchOpener(keys.shuffler, plan, windowStartMs)(report);
  return typeof inner === 'string' ? inner : batchOpener(keys.aggregator, plan, windowStartMs)(inner);
}
