// Counts the reports on a grid, and undoes the known noise by expectation maximisation.
import { deconvolve } from '../../../privacy/estimators/deconvolve.js';
import type { Swamped } from '../../../privacy/local/local-contract.js';
import type { Tally } from '../../../privacy/summaries/tally-summary.js';
import { blanketShare, pointsPerAxis, reachOf } from '../metric-law.js';
import type { MetricParameters } from '../parameters.js';
import { slicesOfCell } from '../vectors.js';
import { type Decoded, TOO_FEW_REPORTS, uint16At } from './decoded.js';
import { gridPlace } from './grid.js';
import { isOnLattice, metricDetails } from './metric-plain.js';

const SLICES = 16;
const ROUNDS = 300;
/** How many standard errors it must make to move one cluster's devices across half of the range. */
const LEAST_EVIDENCE = 3;

/** The slices of reports along one axis. The outermost two take all beyond, which bounds the work. */
class ReportAxis {
  readonly slices: number;
  private readonly padding: number;

  constructor(private readonly parameters: MetricParameters) {
    this.padding = Math.min(SLICES, Math.ceil(reachOf(parameters) * SLICES));
    this.slices = SLICES + 2 * this.padding;
  }

  /** `slice` counts from the start of the readings' range. */
  padded(slice: number): number {
    return Math.max(0, Math.min(this.slices - 1, slice + this.padding));
  }

  ofStep(step: number): number {
    return this.padded(
      Math.floor(((step - this.parameters.reachSteps) * SLICES) / this.parameters.unitSteps),
    );
  }
}

export function metricTally(parameters: MetricParameters): Tally {
  const axis = new ReportAxis(parameters);
  return {
    reportBytes: 2 * parameters.dims,
    size: axis.slices ** parameters.dims,
    largestStep: 1,
    add(report, sums) {
      if (!isOnLattice(parameters, report)) return false;
      let cell = 0;
      for (let at = report.length - 2; at >= 0; at -= 2)
        cell = cell * axis.slices + axis.ofStep(uint16At(report, at));
      sums[cell]++;
      return true;
    },
  };
}

/** For each cell of readings, the chance of each cell of reports. There are one or two axes. */
function channelOf(parameters: MetricParameters): Float64Array[] {
  const { dims, rate } = parameters;
  const [axis, reach, blanket] = [new ReportAxis(parameters), reachOf(parameters), blanketShare(parameters)];
  const widths = new Float64Array(axis.slices);
  for (let step = 0; step < pointsPerAxis(parameters); step++)
    widths[axis.ofStep(step)] += 1 / pointsPerAxis(parameters);
  const floor = Float64Array.from({ length: axis.slices ** dims }, (_, cell) =>
    Math.max(
      1e-100,
      slicesOfCell(cell, axis.slices, dims).reduce((chance, slice) => chance * widths[slice], blanket),
    ),
  );

  const far = Math.ceil(reach * SLICES);
  const farAcross = dims === 2 ? far : 0;
  const bump: { along: number; across: number; height: number }[] = [];
  for (let across = -farAcross; across <= farAcross; across++) {
    for (let along = -far; along <= far; along++) {
      const height = Math.exp((-rate * Math.hypot(along, across)) / SLICES) - Math.exp(-rate * reach);
      if (height > 0) bump.push({ along, across, height });
    }
  }
  const scale = (1 - blanket) / bump.reduce((sum, { height }) => sum + height, 0);

  return Array.from({ length: SLICES ** dims }, (_, cell) => {
    const [x, y] = slicesOfCell(cell, SLICES, dims);
    const row = floor.slice();
    for (const { along, across, height } of bump) {
      row[axis.padded(x + along) + (dims === 2 ? axis.slices * axis.padded(y + across) : 0)] +=
        scale * height;
    }
    return row;
  });
}

export function decodeMetricGrid(
  parameters: MetricParameters,
  sums: Float64Array,
  count: number,
  k: number,
): Decoded | Swamped {
  const details = metricDetails(parameters);
  const channel = channelOf(parameters);
  const [near, far] = [channel[SLICES / 4], channel[(3 * SLICES) / 4]];
  const information = near.reduce(
    (sum, chance, at) => sum + (2 * (chance - far[at]) ** 2) / (chance + far[at]),
    0,
  );
  if (Math.sqrt(count * information) / k < LEAST_EVIDENCE) return { ...TOO_FEW_REPORTS, details };
  const shares = [...deconvolve(channel, sums, ROUNDS)];
  const places = shares.map((share, cell) => gridPlace(cell, share, SLICES, parameters.dims));
  return { places: places.filter(({ share }) => share * count > 1e-3), details };
}
