import { coordinateOfSlice } from '../../../../operators/core/geometry/space.js';
import type { Coins } from '../../../../operators/privacy/noise/coins.js';
import { fractionOf } from '../../../../operators/privacy/randomisers/unit-box.js';
import { categoryFinder } from '../../../readings/categories.js';
import type { PlanFields } from './plan.js';

/** Values by feature name (a dotted name may be a path), or in the order of the plan's features. */
export type Reading = Readonly<Record<string, unknown>> | readonly unknown[] | Float64Array | Float32Array;

function member(holder: unknown, name: string): unknown {
  const isOwn = typeof holder === 'object' && holder !== null && Object.hasOwn(holder, name);
  return isOwn ? (holder as Record<string, unknown>)[name] : undefined;
}

const finders = new WeakMap<readonly string[], (value: unknown) => number>();

function placeAmong(categories: readonly string[], other: string | undefined, value: unknown): number {
  const find = finders.get(categories) ?? categoryFinder({ categories, other });
  finders.set(categories, find);
  return find(value);
}

/**
 * The reading in the unit box. A value beyond its range is clipped or wrapped, and one that is missing, no
 * number or an unknown category is drawn uniformly: silence would give away that something was wrong.
 */
export function pointOf(features: PlanFields['features'], reading: Reading, coins: Coins): Float64Array {
  const isList = Array.isArray(reading) || ArrayBuffer.isView(reading);
  return Float64Array.from(features, (feature, at) => {
    const { name, categories, other } = feature;
    const value = isList
      ? member(reading, String(at))
      : (member(reading, name) ?? name.split('.').reduce<unknown>(member, reading));
    if (categories) {
      const place = placeAmong(categories, other, value);
      return coordinateOfSlice(place < 0 ? coins.below(categories.length) : place, categories.length);
    }
    const fraction =
      typeof value === 'number' || typeof value === 'boolean' ? fractionOf(feature, Number(value)) : NaN;
    return Number.isNaN(fraction) ? coins.uniform() : fraction;
  });
}
