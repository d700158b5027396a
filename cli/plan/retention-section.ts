import type { CentroidRetention } from '../../topology/tooling/planner/centroid-retention.js';
import { formatNumber } from '../terminal/text.js';
import { atMost, type Block, filled, type Section, share } from './blocks.js';

const SHOWN_EPSILONS = [1, 2, 4, 8, 16];
const SHOWN_VALUES = 4;
const LINES = {
  estimate: 'estimate',
  bound: 'certified bound',
  fifthPercentile: '5th percentile',
  labelOnly: 'label only',
};

function clusterTable({ labels, positions, shares, at }: CentroidRetention): Block {
  const rows = labels.map((id, from) => {
    const others = at!.confusion[from]?.with(from, 0) ?? [0];
    const rival = others.indexOf(Math.max(...others));
    const position = positions[from].slice(0, SHOWN_VALUES).map((value) => formatNumber(value, 5));
    return [
      `${id} at ${position.join('  ')}${positions[from].length > SHOWN_VALUES ? ' ...' : ''}`,
      share(shares[from]),
      share(at!.byLabel[from]),
      others[rival] > 0 ? `${labels[rival]} (${share(others[rival])})` : '-',
    ];
  });
  return [[`cluster, at epsilon ${at!.epsilon}`, 'share', 'kept', 'most often taken for'], ...rows];
}

function chartOf({ curve, at, target }: CentroidRetention): Block {
  return {
    title: 'Readings that keep their cluster',
    x: { title: 'local epsilon', marks: { 'as written': at!.epsilon } },
    y: { title: 'retention', marks: { target } },
    series: Object.entries(LINES).map(([key, name]) => ({
      name,
      isDashed: key === 'labelOnly',
      points: curve.map((point) => [point.epsilon, point[key as keyof typeof LINES] ?? NaN]),
    })),
  };
}

export function retentionSection(retention: CentroidRetention): Section {
  const { mechanism, at, curve, target, smallestEpsilon: least, tolerance } = retention;
  const rows = [
    ...curve.filter(({ epsilon }) => SHOWN_EPSILONS.includes(epsilon) && epsilon !== at!.epsilon),
    at!,
  ]
    .sort((a, b) => a.epsilon - b.epsilon)
    .map((point) => [
      point === at ? 'as written' : '',
      String(point.epsilon),
      share(point.bound && Math.floor(point.bound * 1000 + 1e-9) / 1000),
      ...[point.estimate, point.fifthPercentile, point.minimum, point.labelOnly].map(share),
    ]);
  const needs = (epsilon: number | null): string =>
    epsilon === null ? `more than ${curve.at(-1)!.epsilon}` : String(epsilon);
  const byBound = at!.bound === null ? '' : `, and ${needs(least.bound)} by the certified bound`;
  return {
    title: 'Retention',
    blocks: [
      mechanism === 'deployed'
        ? 'How often a report is nearest to the same centroid as its reading.'
        : `How often a reading would keep its cluster under ${mechanism} noise. This pipeline sends something else.`,
      filled([
        ['', 'local epsilon', 'certified', `estimate ±${tolerance}`, '5th percentile', 'least', 'label only'],
        ...rows,
      ]),
      `A retention of ${target} needs an epsilon of ${needs(least.estimate)} by the estimate${byBound}.`,
      `A device that finds its own cluster, and sends only that label, needs ${atMost(least.labelOnly, 3)}.`,
      chartOf(retention),
      clusterTable(retention),
    ],
  };
}
