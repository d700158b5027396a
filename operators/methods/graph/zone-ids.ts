// A zone is its nodes, so it keeps the id of the earlier zone with which it shares most of them. Centroids
// could not do this: two zones may look the same in one party's columns.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { assignAtLeastCost } from '../../core/tracking/assignment.js';
import { labelCount } from './labels.js';
import type { Network } from './network.js';

const FORMAT = 1;

/** Nodes go by name, so that the graph may change between runs. */
const memoryShape = z.object({
  nextId: z.int().min(0),
  zones: z.array(z.object({ id: z.int().min(0), nodes: z.array(z.string()) })),
});

function recall(memory?: Uint8Array): z.output<typeof memoryShape> {
  if (!memory) return { nextId: 0, zones: [] };
  const reader = new ByteReader(memory, 'The memory of zones');
  reader.version(FORMAT);
  const past = reader.json(memoryShape);
  reader.end();
  return past;
}

/** The id of each label. */
export function idsOf(labels: Int32Array, { indexes }: Network, memory?: Uint8Array): number[] {
  const past = recall(memory);
  const count = labelCount(labels);
  const shared = past.zones.map(({ nodes }) => {
    const counts = new Float64Array(count);
    for (const node of nodes) if (indexes.has(node)) counts[labels[indexes.get(node)!]]++;
    return counts;
  });
  const sharedBy = (label: number, old: number): number => shared.at(old)?.[label] ?? 0;
  const heirs = assignAtLeastCost(count, count + shared.length, (label, old) => -sharedBy(label, old));
  return [...heirs].map((old, label) => (sharedBy(label, old) > 0 ? past.zones[old].id : past.nextId++));
}

/** format: uint32 | JSON text */
export function remember(
  labels: Int32Array,
  ids: readonly number[],
  { nodes }: Network,
  memory?: Uint8Array,
): Uint8Array {
  const zones = ids.map((id) => ({ id, nodes: [] as string[] }));
  labels.forEach((label, node) => zones[label].nodes.push(nodes[node]));
  const nextId = Math.max(recall(memory).nextId, ...ids.map((id) => id + 1));
  return new ByteWriter().uint32(FORMAT).json({ nextId, zones }).finish();
}
