// Randomisers take a point of the unit box: each value as a fraction of its range.
import { BarycastError } from '../../../common/errors.js';
import type { Measure, Space } from '../../core/geometry/space.js';

const FULL_TURN = 360;

export interface Bounds {
  readonly range: [number, number];
  /** The range is one turn, so a value beyond it wraps round and is not clipped. */
  readonly wraps?: boolean;
}

/** Undefined for a feature that needs a range and has none. */
export function boundsOf({ type, range }: Measure): Bounds | undefined {
  if (type === 'angle') return { range: range ? [...range] : [0, FULL_TURN], wraps: true };
  if (!range) return undefined;
  return { range: [...range], ...(type === 'lon' && range[1] - range[0] === FULL_TURN && { wraps: true }) };
}

/** NaN for NaN, and for an infinite value that wraps. */
export function fractionOf({ range: [low, high], wraps }: Bounds, value: number): number {
  const fraction = (value - low) / (high - low);
  return wraps ? fraction - Math.floor(fraction) : Math.min(1, Math.max(0, fraction));
}

export function widthOf({ range: [low, high] }: Bounds): number {
  return high - low;
}

export function valueAt(bounds: Bounds, fraction: number): number {
  return bounds.range[0] + fraction * widthOf(bounds);
}

/** What a device would make of the reading that `space` has embedded as row `row` of `coordinates`. */
export function unitPointOf(space: Space, coordinates: Float64Array, row: number): number[] {
  return space
    .position(coordinates, row)
    .map((value, at) => fractionOf(boundsOf(space.measures[at])!, value));
}

/** Throws a CONFIG error, in the name of `method`, unless every feature has bounds. */
export function boundsOfAll({ measures, labels }: Space, method: string): Bounds[] {
  return measures.map((measure, at) => {
    const bounds = boundsOf(measure);
    if (bounds) return bounds;
    const example = measure.type === 'linear' ? '[0, 100]' : '{ lat: [40.6, 40.9], lon: [-74.1, -73.7] }';
    throw new BarycastError(
      'CONFIG',
      `${method} needs a range on every feature, and ${JSON.stringify(labels[at].name)} has none. Add one, such as range: ${example}, chosen without looking at the readings.`,
    );
  });
}
