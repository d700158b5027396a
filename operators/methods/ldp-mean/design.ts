// From a pipeline's options and features to the public parameters and the solver's settings.
import { BarycastError } from '../../../common/errors.js';
import { sumBy } from '../../../common/sum-by.js';
import type { Space } from '../../core/geometry/space.js';
import {
  laplaceFor,
  LEAST_NUMBER_EPSILON,
  type NumberNoise,
} from '../../privacy/randomisers/number-noise.js';
import { oneBitFor, piecewiseFor, squareWaveFor } from '../../privacy/randomisers/piecewise.js';
import { type Bounds, boundsOfAll, fractionOf } from '../../privacy/randomisers/unit-box.js';
import type { Keeping } from './keep.js';
import { keepOptions, type LdpMeanOptions } from './options.js';
import type { MeanParameters } from './parameters.js';

/** Wang et al.'s rule: a further feature pays for itself at about this much budget. */
const EPSILON_PER_FEATURE = 2.5;

const NOISES: Record<NonNullable<LdpMeanOptions['mechanism']>, (epsilon: number) => NumberNoise> = {
  piecewise: (epsilon) => piecewiseFor(epsilon),
  centred: (epsilon) => piecewiseFor(epsilon, 'centred'),
  'square-wave': (epsilon) => squareWaveFor(epsilon),
  laplace: laplaceFor,
  'one-bit': oneBitFor,
};

export interface Design extends Pick<LdpMeanOptions, 'weighting' | 'recalibrate' | 'strength'> {
  /** Before `keep` has chosen anything. */
  readonly parameters: MeanParameters;
  readonly names: readonly string[];
  readonly bounds: readonly Bounds[];
  /** As fractions of the ranges. */
  readonly baselines: readonly number[];
  readonly pilots: readonly (number | undefined)[];
  readonly keeping?: Keeping;
}

function check(holds: unknown, problem: string): void {
  if (!holds) throw new BarycastError('CONFIG', `ldp-mean: ${problem}.`);
}

function parametersFor(options: LdpMeanOptions, bounds: readonly Bounds[]): MeanParameters {
  const { epsilon, tiers, featuresPerReport, keep, mechanism = keep ? 'one-bit' : 'piecewise' } = options;
  const dims = bounds.length;
  const angles = [...bounds.keys()].filter((feature) => bounds[feature].wraps);
  const budgets = [{ epsilon, share: 1 - sumBy(tiers, ({ share }) => share) }, ...tiers];
  check(
    tiers.every((tier) => tier.epsilon < epsilon) && budgets[0].share > 0,
    `tiers lists only the budgets below epsilon (${epsilon}), and their shares must leave some devices to take epsilon itself`,
  );
  check(
    new Set(tiers.map((tier) => tier.epsilon)).size === tiers.length,
    'two tiers have the same epsilon. Join them',
  );
  check((featuresPerReport ?? 1) <= dims, `featuresPerReport can be at most the number of features, ${dims}`);
  check(
    !keep || (featuresPerReport ?? 1) === 1,
    'with keep a report holds one feature. Remove featuresPerReport',
  );
  check(
    !keep || angles.length === 0,
    'keep ranks features by size, which an angle lacks. Give angles a pipeline of their own',
  );
  return {
    dims,
    angles,
    tiers: budgets.map(({ epsilon, share }) => {
      const usual = keep ? 1 : Math.max(1, Math.min(dims, Math.floor(epsilon / EPSILON_PER_FEATURE)));
      const sampled = featuresPerReport ?? usual;
      const each = epsilon / sampled;
      check(
        each >= LEAST_NUMBER_EPSILON * (1 - 1e-9),
        `an epsilon of ${epsilon} leaves less than ${LEAST_NUMBER_EPSILON} for each of ${sampled} features. Lower featuresPerReport`,
      );
      const angleNoise = angles.length > 0 && piecewiseFor(each, 'circular');
      return { share, sampled, noise: NOISES[mechanism](each), ...(angleNoise && { angleNoise }) };
    }),
  };
}

export function design(options: LdpMeanOptions, space: Space): Design {
  const { weighting, recalibrate, strength } = options;
  const bounds = boundsOfAll(space, 'ldp-mean');
  const names = space.labels.map(({ name }) => name);
  const listed = (option: string, byName: Record<string, number> = {}): (number | undefined)[] => {
    for (const name of Object.keys(byName))
      check(names.includes(name), `${option} names ${JSON.stringify(name)}, which is not among the features`);
    return names.map((name) => (Object.hasOwn(byName, name) ? byName[name] : undefined));
  };
  const fractions = (option: 'baseline' | 'pilot'): (number | undefined)[] =>
    listed(option, options[option]).map((value, at) => {
      if (value === undefined) return undefined;
      const { range, wraps } = bounds[at];
      check(!wraps, `${names[at]} is an angle, and angles are not shrunk. Remove its ${option}`);
      check(value >= range[0] && value <= range[1], `the ${option} of ${names[at]} must be within its range`);
      return fractionOf(bounds[at], value);
    });
  const keep = typeof options.keep === 'number' ? keepOptions.parse({ share: options.keep }) : options.keep;
  check(!options.pilot || recalibrate === 'l2', 'pilot needs  recalibrate: l2');
  check(
    !options.baseline || keep || recalibrate !== 'none',
    'baseline has no effect without recalibrate or keep',
  );
  return {
    parameters: parametersFor(options, bounds),
    names,
    bounds,
    baselines: fractions('baseline').map((fraction) => fraction ?? 0.5),
    pilots: fractions('pilot'),
    keeping: keep && {
      ...keep,
      importance: listed('keep.importance', keep.importance).map((one) => one ?? 1),
    },
    weighting,
    recalibrate,
    strength,
  };
}
