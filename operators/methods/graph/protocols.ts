// What each party does, from its filtered rows to the zones. Every party runs this same code.
import { sumOf, type WeightedPoints } from '../../core/geometry/points.js';
import type { Random } from '../../core/random.js';
import { clusterJointly, lloydJointly } from './joint-k-means.js';
import { cellsOf, distancesTo, meansOf, nearestLabels, scatterOf } from './labels.js';
import { clusterAlone } from './local-clusters.js';
import type { GraphOptions } from './options.js';
import { project } from './projection.js';
import type { Team } from './team.js';

/** One party's columns, centred, scaled and filtered. */
export interface Block {
  /** A row of weight 1 for each known node. */
  readonly points: WeightedPoints;
  /** A row for each new node. */
  readonly newRows: Float64Array;
}

export interface Zones {
  /** For each known node, then each new one. No label is skipped. */
  readonly labels: Int32Array;
  /** The k-means cost of the known nodes, over all parties' columns. */
  readonly cost: number;
  readonly summedValues: number;
}

type ZoneOptions = Pick<GraphOptions, 'k' | 'protocol' | 'localClusters' | 'refine'>;

/** Only the leader gets the zones. */
export async function findZones(
  team: Team,
  { points, newRows }: Block,
  options: ZoneOptions,
  random: Random,
): Promise<Zones | undefined> {
  const known = cellsOf([await labelNodes(team, points, options, random)]);
  const { coordinates: centres, weights } = meansOf(points, known);
  const [cost] = await team.sum(Float64Array.of(sumOf(scatterOf(points, known, centres))));
  const own = distancesTo({ coordinates: newRows, dims: points.dims }, centres);
  const distances = own.length > 0 ? await team.sum(own) : own;
  if (!team.isLeader) return undefined;
  const labels = new Int32Array(known.length + own.length / weights.length);
  labels.set(known);
  labels.set(nearestLabels(distances, weights.length), known.length);
  return { labels, cost, summedValues: team.tally.summed };
}

async function labelNodes(
  team: Team,
  points: WeightedPoints,
  { k, protocol, localClusters = 2 * k, refine }: ZoneOptions,
  random: Random,
): Promise<Int32Array> {
  if (team.members.length === 1) return clusterAlone(points, k, random);
  if (protocol === 'basic') return clusterJointly(team, points, k, random, project(points, k, random));

  // Groups join in pairs, level by level, or all at once. Each member of a group knows its labels.
  const width = protocol === 'tree' ? 2 : team.members.length;
  let labels = await clusterAlone(points, localClusters, random);
  for (let groups = team.members.map((member) => [member]); groups.length > 1;) {
    const unions = Array.from({ length: Math.ceil(groups.length / width) }, (_, at) =>
      groups.slice(at * width, (at + 1) * width),
    );
    groups = unions.map((union) => union.flat());
    const own = unions[groups.findIndex((group) => group.includes(team.link.self))];
    if (own.length === 1) continue;
    const part = team.part(own.flat());
    const labellings = await part.gather(
      labels,
      own.map(([leader]) => leader),
    );
    const cells = await part.announce(() => cellsOf(labellings));
    const clusters = groups.length === 1 ? k : localClusters;
    const ofCells = await clusterJointly(part, meansOf(points, cells), clusters, random);
    labels = cells.map((cell) => ofCells[cell]);
  }
  return refine ? lloydJointly(team, points, [meansOf(points, cellsOf([labels])).coordinates]) : labels;
}
