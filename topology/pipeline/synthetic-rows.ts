import { seededRandom } from '../../operators/core/random.js';
import type { LocalMethod } from '../../operators/privacy/local/local-contract.js';
import type { Update } from '../updates/update.js';
import { spaceOf } from './features.js';
import { readingFields } from './fields.js';
import { methodOf } from './methods.js';
import { declaredGroups } from './privacy-settings.js';
import type { Pipeline } from './schema.js';

/** For all groups together. On Kafka they commit with the window's updates, within one transaction's time. */
const MAX_ROWS_ON_A_TOPIC = 100_000;

/** For one update. */
export function mostSyntheticRows(pipeline: Pipeline): number {
  return pipeline.source.topic ? Math.floor(MAX_ROWS_ON_A_TOPIC / declaredGroups(pipeline).length) : Infinity;
}

export type SyntheticRow = Record<string, string | number>;

/**
 * Rows drawn from the model in an update, the same for the same update. Each has the window's
 * start, the group and the features. A window with no result has none.
 */
export function* syntheticRows(pipeline: Pipeline, update: Update): Generator<SyntheticRow> {
  const { tables, details, features, window, group, count } = update;
  const draw = (methodOf(pipeline) as LocalMethod).rowSampler?.(tables, spaceOf(pipeline));
  if (!draw) return;
  const random = seededRandom(String(details.synthesisSeed));
  const shared: SyntheticRow = {
    ...(window && { windowStart: window.start }),
    ...(group !== null && { [readingFields(pipeline).at(-1)!]: group }),
  };
  for (
    let left = pipeline.synthetic?.rows ?? Math.min(mostSyntheticRows(pipeline), count ?? 0);
    left > 0;
    left--
  )
    yield { ...shared, ...Object.fromEntries(draw(random).map((value, at) => [features[at], value])) };
}
