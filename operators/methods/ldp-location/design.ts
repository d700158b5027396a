// From a pipeline's options and features to the public parameters.
import { BarycastError } from '../../../common/errors.js';
import { piecewiseFor } from '../../privacy/randomisers/piecewise.js';
import { fractionOf, valueAt, widthOf } from '../../privacy/randomisers/unit-box.js';
import type { LdpLocationOptions } from './options.js';
import type { LocationParameters, Pair, Region } from './parameters.js';
import type { Ground } from './solve.js';

/** The thesis's split of the budget. */
const DIRECTION_SHARE = Math.PI / (Math.PI + 1);
const THINNEST_SIDE = 1e-9;

function check(holds: unknown, problem: string): void {
  if (!holds) throw new BarycastError('CONFIG', `ldp-location: ${problem}.`);
}

/** A degree of longitude shortens away from the equator. Other features are taken to share a unit. */
function sidesOf({ space, bounds }: Ground): Pair {
  const shortening =
    space.measures[0].type === 'lat' ? Math.cos((valueAt(bounds[0], 0.5) * Math.PI) / 180) : 1;
  const lengths = [widthOf(bounds[0]), widthOf(bounds[1]) * shortening];
  return lengths.map((length) => Math.max(THINNEST_SIDE, length / Math.max(...lengths))) as Pair;
}

function regionOf({ mechanism, reference, shape }: LdpLocationOptions, ground: Ground): Region {
  const { bounds } = ground;
  check(
    !bounds.some(({ wraps }) => wraps),
    `${mechanism} needs a region with edges, and a feature here wraps round. Use  mechanism: coordinates`,
  );
  check(shape === 'box' || !reference, 'a disc is measured from its centre. Remove reference');
  const fractions = bounds.map((own, axis) => (reference ? fractionOf(own, reference[axis]) : 0.5));
  check(
    fractions.every((fraction) => fraction > 0 && fraction < 1),
    'reference must lie strictly inside the ranges, and give the features in their order',
  );
  return {
    sides: sidesOf(ground),
    reference: fractions as Pair,
    isDisc: shape === 'disc',
    isChained: mechanism === 'chained',
  };
}

export function design(options: LdpLocationOptions, ground: Ground): LocationParameters {
  const { epsilon, mechanism, tracks, maxTracks, resolution: bins } = options;
  const { bounds } = ground;
  check(
    bounds.length === 2,
    `a position is one lat/lon pair or two features, and there are ${bounds.length} values`,
  );
  check(options.shape === 'box' || mechanism === 'direction', 'a disc needs  mechanism: direction');
  check(
    !options.reference || mechanism !== 'coordinates',
    'reference needs  mechanism: direction, or chained',
  );
  check(
    mechanism !== 'chained' || tracks,
    'chained reports are for tracks. Add  tracks: true, or use  mechanism: direction',
  );
  check(
    mechanism !== 'chained' || !options.k,
    'chained reports give no map, and so no hot spots. Remove k, or use  mechanism: direction',
  );
  const placement = tracks ? 'centred' : 'sliding';
  const common = { bins, ...(tracks && { maxTracks }) };
  if (mechanism === 'coordinates') {
    const [first, second] = bounds.map(({ wraps }) =>
      piecewiseFor(epsilon / 2, wraps ? 'circular' : placement),
    );
    return { axes: [first, second], ...common };
  }
  const forDirection = epsilon * DIRECTION_SHARE;
  return {
    axes: [piecewiseFor(forDirection, 'circular'), piecewiseFor(epsilon - forDirection, placement)],
    region: regionOf(options, ground),
    ...common,
  };
}
