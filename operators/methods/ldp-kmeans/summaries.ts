// Which summary holds each algorithm's reports, and which decoder reads it.
import type { Swamped } from '../../privacy/local/local-contract.js';
import type { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { SampleSummary } from '../../privacy/summaries/sample-summary.js';
import { TallySummary } from '../../privacy/summaries/tally-summary.js';
import { cellSumTally, decodeCellSums } from './decoders/cell-sums.js';
import type { Decoded } from './decoders/decoded.js';
import { decodeGrid, gridTally } from './decoders/grid.js';
import { decodeMetricGrid, metricTally } from './decoders/metric-grid.js';
import { decodeMetricPlain, metricSampling } from './decoders/metric-plain.js';
import { decodeTree, treeTally } from './decoders/tree.js';
import type { KMeansParameters } from './parameters.js';

export function openSummary(parameters: KMeansParameters): ReportSummary<KMeansParameters> {
  switch (parameters.algorithm) {
    case 'grid':
      return new TallySummary(parameters, gridTally(parameters));
    case 'cell-sums':
      return new TallySummary(parameters, cellSumTally(parameters));
    case 'net-tree':
    case 'lsh-tree':
      return new TallySummary(parameters, treeTally(parameters));
    case 'metric-grid':
      return new TallySummary(parameters, metricTally(parameters));
    case 'metric-plain':
      return new SampleSummary(parameters, metricSampling(parameters));
  }
}

/** `summary` is from `openSummary`, and not empty. */
export function decodeSummary(summary: ReportSummary<KMeansParameters>, k: number): Decoded | Swamped {
  const { parameters, count } = summary;
  if (parameters.algorithm === 'metric-plain') {
    return decodeMetricPlain(parameters, (summary as SampleSummary<KMeansParameters>).sample());
  }
  const { sums } = summary as TallySummary<KMeansParameters>;
  switch (parameters.algorithm) {
    case 'grid':
      return decodeGrid(parameters, sums, count);
    case 'cell-sums':
      return decodeCellSums(parameters, sums, count);
    case 'net-tree':
    case 'lsh-tree':
      return decodeTree(parameters, sums, count, k);
    case 'metric-grid':
      return decodeMetricGrid(parameters, sums, count, k);
  }
}
