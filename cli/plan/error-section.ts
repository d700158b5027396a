import type { ErrorForecast } from '../../topology/tooling/planner/expected-error.js';
import type { PrivacyPlan } from '../../topology/tooling/planner/plan-privacy.js';
import { counted } from '../terminal/text.js';
import { atMost, type Block, figure, filled, type Section, share } from './blocks.js';

const MOST_PARTS = 20;

const MEASURES: Record<ErrorForecast['measure'], [string, string]> = {
  'excess-cost': [
    'excess cost',
    'how much more the centroids cost than k-means with no privacy: 0.1 is a tenth more',
  ],
  misclassified: ['share misclassified', 'the share of the sample that the trained model gets wrong'],
  'rms-of-means': ['error of a mean', "the root mean square error of a feature's mean, in range widths"],
  'rms-of-shares': ['error of a share', 'the root mean square error of the share in a category, bin or cell'],
  'rms-of-positions': [
    'error of a position',
    "the root mean square distance from a track's position to the true one, in range widths",
  ],
  misplaced: ['share misplaced', 'the share of devices that the density map puts in the wrong cell'],
};

const isKnown = ({ formula, simulated }: { formula: number | null; simulated: number | null }): boolean =>
  (formula ?? simulated) !== null;

function targetLines({ error: { target, curve }, epsilon }: PrivacyPlan): string[] {
  if (!target) return [];
  const { error, devices, chanceAllWithin } = target;
  return [
    target.epsilon === null
      ? `No epsilon in the table is known to give an error within ${error}.`
      : `Of the epsilons in the table, ${target.epsilon} is the least that gives an error within ${error}.`,
    curve.some(({ formula }) => formula !== null) &&
      `At epsilon ${epsilon}, the formula ${devices === null ? 'reaches that with no number of devices' : `needs ${counted(devices, 'device')} for that`}.`,
    chanceAllWithin !== null &&
      `As it stands, every feature is within it with a chance of ${share(chanceAllWithin)}.`,
  ].filter((line) => line !== false);
}

function chartOf({ error: { measure, curve, target }, epsilon, budget }: PrivacyPlan): Block {
  const fitting = budget.target?.operator?.epsilon;
  return {
    title: 'Error against epsilon',
    x: {
      title: 'operator.epsilon',
      isLog: true,
      marks: { 'as written': epsilon, ...(fitting && { target: fitting }) },
    },
    y: {
      title: MEASURES[measure][0],
      isLog: curve.every(({ simulated }) => (simulated ?? 1) > 0),
      marks: target ? { target: target.error } : {},
    },
    series: (['simulated', 'formula'] as const).map((key) => ({
      name: key,
      isDashed: key === 'formula',
      points: curve.map((point) => [point.epsilon, point[key] ?? NaN]),
    })),
  };
}

function partBlocks({ measure, parts }: ErrorForecast): Block[] {
  const isInUnits = measure === 'rms-of-means';
  if (!parts.some(isKnown) || (parts.length === 1 && !isInUnits)) return [];
  const rows = parts
    .slice(0, MOST_PARTS)
    .map((part) => [part.name, figure(part.formula), figure(part.simulated)]);
  return [
    filled([[`as written${isInUnits ? ", in the sensor's units" : ''}`, 'formula', 'simulated'], ...rows]),
    ...(parts.length > MOST_PARTS ? [`The JSON has ${parts.length - MOST_PARTS} more.`] : []),
  ];
}

export function errorSection(plan: PrivacyPlan): Section {
  const { measure, curve, alternatives } = plan.error;
  const fitting = plan.budget.target?.operator?.epsilon;
  const rows = curve.map(({ epsilon, totalEpsilon, formula, simulated, standardError, runs, withheld }) => [
    epsilon === plan.epsilon ? 'as written' : epsilon === fitting ? 'at the target' : '',
    String(epsilon),
    atMost(totalEpsilon),
    figure(formula),
    figure(simulated),
    figure(standardError, 2),
    runs > 0 ? String(runs) : '-',
    withheld > 0 ? `${Math.round(100 * withheld)}%` : '-',
  ]);
  const choices = alternatives.map(({ options, formula }) => [
    Object.entries(options)
      .map((option) => option.join(': '))
      .join(', '),
    figure(formula),
  ]);
  return {
    title: 'Expected error',
    blocks: [
      `The error is ${MEASURES[measure][1]}.`,
      filled([
        ['', 'operator.epsilon', 'central epsilon', 'formula', 'simulated', '±', 'runs', 'withheld'],
        ...rows,
      ]),
      ...targetLines(plan),
      ...(curve.some(isKnown) ? [chartOf(plan)] : []),
      ...partBlocks(plan.error),
      ...(choices.length > 1
        ? [[[`the best options at epsilon ${plan.epsilon}`, 'formula'], ...choices]]
        : []),
    ],
  };
}
