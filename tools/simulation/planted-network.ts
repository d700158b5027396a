// Seeded networks with known zones, for tests and benchmarks.
import { gaussian, seededRandom } from '../../operators/core/random.js';
import { assignAtLeastCost } from '../../operators/core/tracking/assignment.js';

export interface PlantedNetwork {
  /** Node i is named `n<i>`, and is in class i mod 4. */
  readonly classes: number[];
  /** Every node is also linked to itself, so that none is missing. */
  readonly edges: [string, string][];
  /** 16 columns of unit noise. The first 8 add the class's high bit, and the rest its low bit. */
  readonly rows: number[][];
}

export const PLANTED_CLASSES = 4;
export const PLANTED_FEATURES = Array.from({ length: 16 }, (_, at) => `f${at}`);

/** Two nodes of a class are linked with chance `within`, and others with chance `across`. */
export function plantedNetwork(seed: number, nodes = 1200, within = 0.02, across = 0.002): PlantedNetwork {
  const random = seededRandom(`planted network ${seed}`);
  const classes = Array.from({ length: nodes }, (_, node) => node % PLANTED_CLASSES);
  const edges = classes.map((_, node): [string, string] => [`n${node}`, `n${node}`]);
  // Skips ahead to each pair that would be linked within a class, and thins out those across.
  const skip = (): number => 1 + Math.floor(Math.log(1 - random()) / Math.log(1 - within));
  for (let from = 0; from < nodes; from++) {
    for (let to = from + skip(); to < nodes; to += skip())
      if (classes[from] === classes[to] || random() < across / within) edges.push([`n${from}`, `n${to}`]);
  }
  const rows = classes.map((label) =>
    PLANTED_FEATURES.map((_, at) => gaussian(random) + (at < 8 ? label >> 1 : label & 1)),
  );
  return { classes, edges, rows };
}

/** The share of nodes whose zone is their class, under the best matching of the two. */
export function matchedAccuracy(zones: readonly number[], classes: readonly number[]): number {
  const size = [...zones, ...classes].reduce((most, label) => Math.max(most, label)) + 1;
  const counts = new Float64Array(size * size);
  zones.forEach((zone, node) => counts[zone * size + classes[node]]++);
  const matched = assignAtLeastCost(size, size, (zone, label) => -counts[zone * size + label]);
  return matched.reduce((sum, label, zone) => sum + counts[zone * size + label], 0) / zones.length;
}
