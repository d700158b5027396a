import { seededRandom } from '../../operators/core/random.js';
import { rowSampler } from '../../operators/methods/ldp-joint/synthesis.js';
import type { Update } from '../updates/update.js';
import { declaredGroups, spaceOf } from './compile.js';
import type { Pipeline } from './schema.js';

/** For all groups together. On Kafka they commit with the window's updates, within one transaction's time. */
const MAX_ROWS_ON_A_TOPIC = 100_000;

/** For one update. */
export function mostSyntheticRows(pipeline: Pipeline): number {
  return pipeline.source.topic ? Math.floor(MAX_ROWS_ON_A_TOPIC / declaredGroups(pipeline).length) : Infinity;
}

export type SyntheticRow = Record<string, string | number>;

/**
 * Rows drawn from the model in an update of ldp-joint, the same for the same update. Each has the window's
 * start, the group and the features. A window with no result has none.
 */
export function* syntheticRows(pipeline: Pipeline, update: Update): Generator<SyntheticRow> {
  const { tables, details, features, window, group, count } = update;
  if (!('model' in tables)) return;
  const [draw, random] = [rowSampler(tables, spaceOf(pipeline)), seededRandom(String(details.synthesisSeed))];
  const shared: SyntheticRow = {
    ...(window && { windowStart: window.start }),
    ...(group !== null && { [pipeline.groupBy!]: group }),
  };
  for (
    let left = pipeline.synthetic?.rows ?? Math.min(mostSyntheticRows(pipeline), count ?? 0);
    left > 0;
    left--
  )
    yield { ...shared, ...Object.fromEntries(draw(random).map((value, at) => [features[at], value])) };
}
