import { toHex } from '../../../common/portable-bytes.js';
import type { Estimate, SolveContext, Table } from '../../contract.js';
import { coordinateOfSlice, type Space } from '../../core/geometry/space.js';
import { kMeans } from '../../core/kmeans-solver/k-means.js';
import { lineMean } from '../../privacy/estimators/fleet-mean.js';
import type { LocalSolution } from '../../privacy/local/local-contract.js';
import { NO_CLUSTERS } from '../../privacy/local/release.js';
import { type Bounds, valueAt, widthOf } from '../../privacy/randomisers/unit-box.js';
import { densityMap } from './density.js';
import { positionOfCells } from './mechanism.js';
import type { LdpLocationOptions } from './options.js';
import { type Pair, PSEUDONYM_BYTES, readCells, SEQUENCE_AT, SPENT_AT, SPENT_PARTS } from './parameters.js';
import { predictedMiss } from './prediction.js';
import { spreadOf } from './spread.js';
import type { LocationSummary } from './summary.js';

/** Emptier cells are left out of the map. Together they hold under a two-thousandth of the devices. */
const LEAST_SHARE = 1e-7;
const SHARE_DIGITS = 6;
const RUNS = 10;
/** In range widths. */
const ROUGH_MISS = 0.03;

export interface Ground {
  readonly space: Space;
  readonly bounds: readonly Bounds[];
}

interface Place {
  /** In the sensor's units. */
  readonly position: number[];
  readonly share: number;
  readonly cell: number;
}

const positionAt = ({ bounds }: Ground, point: Pair): number[] =>
  point.map((fraction, axis) => valueAt(bounds[axis], fraction));
const namesOf = ({ space }: Ground): string[] => space.labels.map(({ name }) => name);

function placesOf(summary: LocationSummary, ground: Ground): Place[] {
  const { bins } = summary.parameters;
  return Array.from(densityMap(summary.parameters, summary.binCounts()), (share, cell) => ({
    position: positionAt(ground, [
      coordinateOfSlice(Math.floor(cell / bins), bins),
      coordinateOfSlice(cell % bins, bins),
    ]),
    share,
    cell,
  }));
}

function coordinatesOf(places: Place[], space: Space): Float64Array {
  const coordinates = new Float64Array(places.length * space.dims);
  places.forEach(({ position }, row) => space.embed(position, coordinates, row));
  return coordinates;
}

function hotSpots(
  places: Place[],
  devices: number,
  k: number,
  space: Space,
  { random, previousCentres }: SolveContext,
): ReturnType<typeof kMeans> {
  const [{ dims }, coordinates] = [space, coordinatesOf(places, space)];
  const weights = Float64Array.from(places, ({ share }) => devices * share);
  return kMeans({ dims, coordinates, weights }, { k, space, random, warmStart: previousCentres, runs: RUNS });
}

/** Only a sliding window on a coordinate itself gives an unbiased mean. */
function meanPosition(summary: LocationSummary, ground: Ground): Estimate[] {
  const { axes, region } = summary.parameters;
  return axes.flatMap((noise, axis) => {
    if (region || noise.placement !== 'sliding') return [];
    const { value, standardError } = lineMean(
      [{ noise, weight: 1, sums: summary.sumsOf(axis) }],
      summary.count,
    )!;
    const bounds = ground.bounds[axis];
    const scaled = standardError === null ? null : standardError * widthOf(bounds);
    return { name: namesOf(ground)[axis], value: valueAt(bounds, value), standardError: scaled };
  });
}

function tracksTable(summary: LocationSummary, ground: Ground): Table {
  const rows = summary.trackedReports().map((report) => {
    const view = new DataView(report.buffer, report.byteOffset, report.length);
    return [
      toHex(report.subarray(0, PSEUDONYM_BYTES)),
      view.getUint32(SEQUENCE_AT, true),
      ...positionAt(ground, positionOfCells(summary.parameters, readCells(report))),
      view.getUint32(SPENT_AT, true) / SPENT_PARTS,
    ];
  });
  return { columns: ['pseudonym', 'sequence', ...namesOf(ground), 'spent'], rows };
}

export async function solveLocations(
  summary: LocationSummary,
  { k, resamples }: LdpLocationOptions,
  ground: Ground,
  context: SolveContext,
): Promise<LocalSolution> {
  const { count, parameters } = summary;
  const { region, maxTracks } = parameters;
  if (count === 0) return { swamped: 'This window has no valid report.', details: {} };
  const tables: Record<string, Table> = maxTracks ? { tracks: tracksTable(summary, ground) } : {};
  const notes =
    maxTracks && count > maxTracks
      ? [`Only ${maxTracks} of the ${count} tracks are listed, as maxTracks says.`]
      : [];
  if (region?.isChained) return { clusters: NO_CLUSTERS, cost: 0, tables, notes };

  const { space } = ground;
  const everywhere = placesOf(summary, ground);
  const places = everywhere.filter(({ share }) => share >= LEAST_SHARE);
  const { clusters, cost } = k
    ? await hotSpots(places, count, k, space, context)
    : { clusters: NO_CLUSTERS, cost: 0 };
  const found = { cells: coordinatesOf(everywhere, space), centres: clusters.centres, space };
  const spread = resamples ? spreadOf(summary, found, resamples, context.random) : undefined;
  const errorColumn = spread ? ['standardError'] : [];
  const rows = places.map(({ position, share, cell }) => [
    ...position,
    ...[share, ...(spread ? [spread.cells[cell]] : [])].map((value) =>
      Number(value.toPrecision(SHARE_DIGITS)),
    ),
  ]);
  if (spread && k) {
    tables.hotSpots = {
      columns: [...namesOf(ground), ...errorColumn],
      rows: spread.hotSpots.map((error, row) => [...space.position(clusters.centres, row), error]),
    };
  }
  const miss = predictedMiss(parameters, count / (k ?? 1));
  if (miss > ROUGH_MISS)
    notes.push(
      'The signal is weak, so the map and its hot spots are rough. Use more devices or a larger epsilon.',
    );
  return {
    clusters,
    cost,
    estimates: meanPosition(summary, ground),
    tables: { density: { columns: [...namesOf(ground), 'share', ...errorColumn], rows }, ...tables },
    details: { predictedMiss: miss },
    notes,
  };
}
