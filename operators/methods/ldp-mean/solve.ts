import { sumBy } from '../../../common/sum-by.js';
import type { Solution, SolveContext } from '../../contract.js';
import { lineMean, type Mean } from '../../privacy/estimators/fleet-mean.js';
import type { LocalSolution } from '../../privacy/local/local-contract.js';
import { NO_CLUSTERS } from '../../privacy/local/release.js';
import { type Bounds, valueAt, widthOf } from '../../privacy/randomisers/unit-box.js';
import type { Design } from './design.js';
import { meanDirection } from './directions.js';
import { prune, readKeepState, updateKeepState, writeKeepState } from './keep.js';
import { angleFlags } from './parameters.js';
import { meanSquaredError, predictErrors } from './prediction.js';
import { recalibrate } from './recalibrate.js';
import type { MeanSummary } from './summary.js';
import { tierWeights } from './weights.js';

const MOST_NAMES_IN_NOTE = 5;

interface Feature extends Partial<Mean> {
  readonly reports: number;
  readonly concentration?: number;
}

/** Further columns of the table of means, by name, and what else they bring. */
type Extra = Pick<Solution, 'details' | 'memory'> & { readonly columns: Record<string, (number | null)[]> };

function estimateFeatures(summary: MeanSummary, { weighting }: Design): Feature[] {
  const { tiers } = summary.parameters;
  return Array.from(angleFlags(summary.parameters), (flag, feature) => {
    const weights = tierWeights(tiers, weighting, flag === 1);
    const tallied = tiers.map((tier, at) => ({
      ...tier,
      weight: weights[at],
      sums: summary.sumsOf(at, feature),
    }));
    const mean = flag
      ? meanDirection(
          tallied.map((tier) => ({ ...tier, noise: tier.angleNoise! })),
          summary.count,
        )
      : lineMean(tallied, summary.count);
    return { ...mean, reports: sumBy(tallied, ({ sums }) => sums[0]) };
  });
}

/** In half range widths, as `recalibrate` and `keep` take them. */
const offsetOf = ({ baselines }: Design, feature: number, fraction?: number): number | undefined =>
  fraction === undefined ? undefined : 2 * (fraction - baselines[feature]);

function valueAtOffset({ bounds, baselines }: Design, feature: number, offset: number): number {
  return valueAt(bounds[feature], Math.min(1, Math.max(0, baselines[feature] + offset / 2)));
}

function recalibrated(features: readonly Feature[], design: Design): Extra {
  const form = design.recalibrate;
  if (form === 'none') return { columns: {} };
  const usable = [...features.keys()].filter((at) => features[at].standardError && !design.bounds[at].wraps);
  const noisy = usable.map((at) => ({
    offset: offsetOf(design, at, features[at].value)!,
    standardError: 2 * features[at].standardError!,
    pilot: offsetOf(design, at, design.pilots[at]),
  }));
  const [values, penalties] = [0, 1].map(() => features.map((): number | null => null));
  recalibrate(form, noisy, design.strength).forEach(({ offset, penalty }, index) => {
    const at = usable[index];
    values[at] = valueAtOffset(design, at, offset);
    // The l1 penalty is a distance, and the l2 penalty a ratio.
    if (penalty < Infinity)
      penalties[at] = form === 'l1' ? (penalty / 2) * widthOf(design.bounds[at]) : penalty;
  });
  return { columns: { recalibrated: values, penalty: penalties } };
}

function pruned(
  features: readonly Feature[],
  summary: MeanSummary,
  design: Design,
  memory?: Uint8Array,
): Extra {
  if (!design.keeping) return { columns: {} };
  const measured = {
    offsets: features.map(({ value }, at) => offsetOf(design, at, value)),
    reports: features.map(({ reports }) => reports),
    kept: summary.parameters.focus?.kept ?? [...features.keys()],
  };
  const state = updateKeepState(memory && readKeepState(memory, features.length), measured, design.keeping);
  const kept = new Set(state.kept);
  return {
    columns: {
      kept: features.map((_, at) => Number(kept.has(at))),
      pruned: prune(state.running, state.kept).map((offset, at) => valueAtOffset(design, at, offset)),
    },
    details: {
      keptShare: (state.controller ?? design.keeping).share,
      usesHessian: Number(state.rule === 'hessian'),
    },
    memory: writeKeepState(state),
  };
}

function inSensorUnits({ value, standardError }: Feature, bounds: Bounds): [number, number] | [null, null] {
  return value === undefined || typeof standardError !== 'number'
    ? [null, null]
    : [valueAt(bounds, value), standardError * widthOf(bounds)];
}

function noteOn(names: string[], text: string): string[] {
  const more = names.length > MOST_NAMES_IN_NOTE ? ` and ${names.length - MOST_NAMES_IN_NOTE} more` : '';
  return names.length === 0 ? [] : [`${text}: ${names.slice(0, MOST_NAMES_IN_NOTE).join(', ')}${more}.`];
}

export function solveMeans(summary: MeanSummary, design: Design, context: SolveContext): LocalSolution {
  const { count, parameters } = summary;
  const { names, bounds, weighting } = design;
  if (count === 0) return { swamped: 'This window has no valid report.', details: {} };
  const features = estimateFeatures(summary, design);
  const means = features.map((feature, at) => inSensorUnits(feature, bounds[at]));
  const { columns: keptColumns, details, memory } = pruned(features, summary, design, context.memory);
  const further = {
    ...(parameters.angles.length > 0 && { concentration: features.map((one) => one.concentration ?? null) }),
    ...recalibrated(features, design).columns,
    ...keptColumns,
  };
  const rows = features.map(({ reports }, at) => [
    names[at],
    reports,
    ...means[at],
    ...Object.values(further).map((column) => column[at]),
  ]);

  const counts = summary.tierCounts();
  const tiers = parameters.tiers.map((tier, at) => ({ ...tier, share: counts[at] / count }));
  const predicted = predictErrors({ ...parameters, tiers }, { devices: count, weighting });
  const missing = (isWanted: (reports: number) => boolean): string[] =>
    names.filter((_, at) => means[at][0] === null && isWanted(features[at].reports));
  return {
    clusters: NO_CLUSTERS,
    cost: 0,
    estimates: means.flatMap(([value, standardError], at) =>
      value === null ? [] : { name: names[at], value, standardError },
    ),
    tables: {
      means: { columns: ['feature', 'reports', 'mean', 'standardError', ...Object.keys(further)], rows },
    },
    details: {
      featuresPerReport: tiers[0].sampled,
      predictedSquaredError: meanSquaredError(predicted),
      ...details,
    },
    notes: [
      ...noteOn(
        missing((reports) => reports < 2),
        'Fewer than two devices reported these features, so they have no mean',
      ),
      ...noteOn(
        missing((reports) => reports >= 2),
        'No direction stands out from the noise for',
      ),
    ],
    memory,
  };
}
