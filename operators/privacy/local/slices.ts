// What the methods that count have in common: features as named categories or bins, and results with no cluster.
import { BarycastError } from '../../../common/errors.js';
import type { Solution } from '../../contract.js';
import type { Space } from '../../core/geometry/space.js';
import { boundsOf } from '../randomisers/unit-box.js';
import type { Swamped } from './local-contract.js';
import { NO_CLUSTERS } from './release.js';

/** An update must fit one Kafka message of 1 MiB, with room for its other fields. */
const MAX_RESULT_BYTES = 950_000;
/** The longest that JSON writes a share, with its comma. */
export const NUMBER_BYTES = 24;

export interface SlicedFeature {
  readonly name: string;
  /** Its categories, or its bins from low to high. */
  readonly slices: readonly string[];
  /** Undefined for categories. */
  readonly range?: readonly [number, number];
}

function binNames([low, high]: readonly [number, number], bins: number): string[] {
  for (let digits = 6; ; digits++) {
    const edge = (at: number): number => Number((low + ((high - low) * at) / bins).toPrecision(digits));
    const edges = Array.from({ length: bins + 1 }, (_, at) => edge(at));
    const isFaithful = edges.every((each, at) => Math.abs(((each - low) / (high - low)) * bins - at) < 0.01);
    if (isFaithful || digits === 17) return edges.slice(1).map((upper, at) => `${edges[at]} to ${upper}`);
  }
}

export function slicedFeatures(method: string, { measures, labels }: Space, bins: number): SlicedFeature[] {
  return measures.map((measure, at) => {
    const { name, categories } = labels[at];
    if (categories) return { name, slices: categories };
    const range = boundsOf(measure)?.range;
    if (range) return { name, slices: binNames(range, bins), range };
    const mend =
      measure.type === 'linear'
        ? 'range: [0, 100] or categories: [idle, busy]'
        : 'a range to its lat/lon pair';
    throw new BarycastError(
      'CONFIG',
      `${method} needs a range or categories on every feature, and ${JSON.stringify(name)} has neither. Add ${mend}, chosen without looking at the readings.`,
    );
  });
}

/** Whether a plan with these numbers of slices can be read. It may date from before a change of `bins`. */
export function suitsSlices(
  features: readonly SlicedFeature[],
  sizes: readonly (number | undefined)[],
): boolean {
  return (
    sizes.length === features.length &&
    features.every(({ range, slices }, at) => range ?? sizes[at] === slices.length)
  );
}

/** The features with the bins of such a plan. */
export function resliced(
  features: readonly SlicedFeature[],
  sizes: readonly (number | undefined)[],
): SlicedFeature[] {
  return features.map((feature, at) =>
    feature.range && sizes[at] ? { ...feature, slices: binNames(feature.range, sizes[at]) } : feature,
  );
}

export const jsonBytes = (value: unknown): number => new TextEncoder().encode(JSON.stringify(value)).length;

export function checkResultBytes(bytes: number, mend: string): void {
  if (bytes <= MAX_RESULT_BYTES) return;
  throw new BarycastError(
    'CONFIG',
    `An update could take ${Math.ceil(bytes / 1000)} kB, and must fit in ${MAX_RESULT_BYTES / 1000}. ${mend}`,
  );
}

export function withNoClusters(result: Omit<Solution, 'clusters' | 'cost'>): Solution {
  return { clusters: NO_CLUSTERS, cost: 0, ...result };
}

export const tooFewReports = (least: number): Swamped => ({
  swamped: `An estimate needs at least ${least} ${least === 1 ? 'report' : 'reports'}. Use a longer window or a larger fleet.`,
  details: {},
});
