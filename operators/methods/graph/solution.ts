// What is published of the zones.
import { BarycastError } from '../../../common/errors.js';
import { sumBy } from '../../../common/sum-by.js';
import type { Solution, Table } from '../../contract.js';
import { selectRows } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import { withheld } from '../../privacy/local/release.js';
import { meansOf, scatterOf } from './labels.js';
import type { Networks } from './network.js';
import type { NodeMeans } from './node-rows.js';
import type { GraphOptions } from './options.js';
import type { Zones } from './protocols.js';

export interface NamedZones extends Zones {
  /** For each label. */
  readonly ids: readonly number[];
}

/** The most that a number takes in an update, as JSON or Avro. */
const NUMBER_BYTES = 24;
/** What a row of the nodes table takes beside the node's name. */
const ROW_BYTES = 22;
const QUOTED_LENGTH = 60;

/** Refuses in advance a graph whose updates could not be published. */
export function checkUpdateSize(
  { k, listing }: GraphOptions,
  { extended: { nodes } }: Networks,
  features: number,
  maxBytes: number,
): void {
  const listed =
    listing === 'rows'
      ? sumBy(nodes, (node) => Buffer.byteLength(node) + ROW_BYTES)
      : nodes.length * (String(k).length + 2);
  if (listed + k * (features + 10) * NUMBER_BYTES <= maxBytes) return;
  throw new BarycastError(
    'LIMIT',
    `An update with ${k} zones of ${nodes.length} nodes would not fit a Kafka message. ` +
      (listing === 'rows'
        ? 'Set operator.listing to packed.'
        : 'Cluster the graph in parts, or run on a file.'),
  );
}

function strangerReport({ strangers }: NodeMeans): Pick<Solution, 'details' | 'notes'> {
  const unknownReadings = sumBy([...strangers.values()], (count) => count);
  const [first] = strangers.keys();
  const note = (): string =>
    `Left out ${unknownReadings} of the readings, since the graph lacks ${strangers.size} of the devices, ` +
    `such as ${JSON.stringify(first.slice(0, QUOTED_LENGTH))}. List them in operator.edges or operator.newEdges.`;
  return {
    details: { unknownDevices: strangers.size, unknownReadings },
    notes: strangers.size > 0 ? [note()] : [],
  };
}

export function noZones(reason: string, means: NodeMeans): Solution {
  const { details, notes = [] } = strangerReport(means);
  return { ...withheld(reason, details), notes: [reason, ...notes] };
}

/** Centroids describe the readings, in the sensor's units. A zone that has none has no centroid. */
export function describeZones(
  { labels, ids, cost, summedValues }: NamedZones,
  means: NodeMeans,
  { known, extended }: Networks,
  { listing, parties }: GraphOptions,
  space: Space,
): Solution {
  const { coordinates: centres, weights } = meansOf(means, labels);
  space.project(centres);
  const scatter = scatterOf(means, labels, centres);
  const sizes = ids.map((id) => ({ id, nodes: 0, silent: 0 }));
  labels.forEach((label, node) => {
    scatter[label] += means.scatter[node];
    sizes[label].nodes++;
    if (means.weights[node] === 0) sizes[label].silent++;
  });
  const heard = [...ids.keys()].filter((label) => weights[label] > 0).sort((a, b) => ids[a] - ids[b]);
  const zones: Table = {
    columns: ['zone', 'nodes', 'silent'],
    rows: sizes.sort((a, b) => a.id - b.id).map(({ id, nodes, silent }) => [id, nodes, silent]),
  };
  const listed: Record<string, Table> =
    listing === 'packed'
      ? { packed: { columns: ['zones'], rows: [[Array.from(labels, (label) => ids[label]).join(' ')]] } }
      : {
          nodes: {
            columns: ['node', 'zone', 'readings'],
            rows: extended.nodes.map((name, node) => [name, ids[labels[node]], means.weights[node]]),
          },
        };
  const { details, notes } = strangerReport(means);
  return {
    cost,
    clusters: {
      ids: heard.map((label) => ids[label]),
      centres: selectRows(centres, space.dims, heard),
      weights: selectRows(weights, 1, heard),
      radii: Float64Array.from(heard, (label) => Math.sqrt(scatter[label] / weights[label])),
    },
    tables: { zones, ...listed },
    notes,
    details: {
      nodes: labels.length,
      newNodes: labels.length - known.nodes.length,
      silentNodes: sumBy(sizes, ({ silent }) => silent),
      ...details,
      ...(parties && { parties: parties.length, summedValues }),
    },
  };
}
