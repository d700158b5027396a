import type { Table } from '../../contract.js';
import type { Random } from '../../core/random.js';
import type { LocalSolution } from '../../privacy/local/local-contract.js';
import { type SlicedFeature, tooFewReports, withNoClusters } from '../../privacy/local/slices.js';
import { projectOntoSimplex } from '../../privacy/numerics/simplex.js';
import type { ReportSummary } from '../../privacy/summaries/report-summary.js';
import type { TallySummary } from '../../privacy/summaries/tally-summary.js';
import { BitEvidence } from './bits/evidence.js';
import { BitSummary } from './bits/summary.js';
import { valuesOfCell } from './cells.js';
import { dependences } from './dependence.js';
import type { Evidence } from './evidence.js';
import { junctionTree, strongestForest } from './junction-tree.js';
import type { JointOptions } from './options.js';
import { PairEvidence } from './pair-evidence.js';
import type { JointParameters, PairParameters } from './parameters.js';
import { modelTables } from './synthesis.js';

const UNHEARD = {
  swamped:
    'Too few devices reported for every feature to be among their pairs. Use a longer window or a larger fleet.',
  details: {},
};

export interface Tabulation {
  readonly options: JointOptions;
  readonly features: readonly SlicedFeature[];
  readonly tables: readonly (readonly number[])[];
}

export function solveJoint(
  summary: ReportSummary<JointParameters>,
  { options, features, tables: wanted }: Tabulation,
  random: Random,
): LocalSolution {
  if (summary.count === 0) return tooFewReports(1);
  const [names, sizes] = [features.map(({ name }) => name), features.map(({ slices }) => slices.length)];
  const hasBits = summary instanceof BitSummary;
  const evidence: Evidence = hasBits
    ? new BitEvidence(summary, options.estimator, wanted.length + features.length)
    : new PairEvidence(summary as TallySummary<PairParameters>);
  if (new Set(evidence.pairs.flat()).size < features.length) return UNHEARD;

  const known = new Map<string, Float64Array>();
  const sharesOf = (set: readonly number[]): Float64Array => {
    if (!known.has(set.join())) known.set(set.join(), evidence.shares(set));
    return known.get(set.join())!;
  };
  const tableOf = (set: readonly number[]): [string, Table] => {
    const [shares, { unbiased, standardErrors }] = [sharesOf(set), evidence.measure(set)];
    const spreads = options.bootstrap ? evidence.spread?.(set, options.bootstrap, random) : undefined;
    const [setNames, setSizes] = [set.map((each) => names[each]), set.map((each) => sizes[each])];
    const rows = Array.from(shares, (share, cell) => [
      ...valuesOfCell(cell, setSizes).map((value, at) => features[set[at]].slices[value]),
      ...[share, unbiased[cell], standardErrors[cell]],
      ...(spreads ? [spreads[cell]] : []),
    ]);
    const columns = [...setNames, 'share', 'unbiased', 'standardError', ...(spreads ? ['spread'] : [])];
    return [setNames.join(' × '), { columns, rows }];
  };

  const pairs = dependences(evidence, sizes, options);
  const links = pairs.filter(({ isLinked }) => isLinked);
  const cliques = hasBits
    ? junctionTree(sizes, links, options.maxCells)
    : junctionTree(sizes, strongestForest(sizes.length, links), Infinity);
  const tables = {
    ...Object.fromEntries((hasBits ? wanted : evidence.pairs).map(tableOf)),
    dependence: {
      columns: ['first', 'second', 'information', 'pValue', 'linked'],
      rows: pairs.map(({ pair: [a, b], information, chance, isLinked }) => [
        names[a],
        names[b],
        information,
        chance,
        isLinked ? 'yes' : 'no',
      ]),
    },
    ...modelTables(
      cliques.map((clique) => ({ ...clique, shares: sharesOf(clique.features) })),
      names,
      sizes,
    ),
  };
  const estimates = features.flatMap(({ name, slices }, feature) => {
    const { unbiased, standardErrors } = evidence.measure([feature]);
    return Array.from(projectOntoSimplex(unbiased), (value, at) => ({
      name: `${name}=${slices[at]}`,
      value,
      standardError: standardErrors[at],
    }));
  });
  const { details, notes } = evidence.remarks;
  return withNoClusters({
    estimates,
    tables,
    notes,
    details: { links: links.length, synthesisSeed: Math.floor(random() * 2 ** 32), ...details },
  });
}
