import { z } from 'zod';
import { fixedCount } from '../../core/kmeans-solver/cluster-count.js';
import type { EdgesFile } from '../../core/edge-list.js';

/** Every pass of a joint k-means sums a distance from each row to each centre. */
const MAX_ZONES = 1000;
const MAX_PARTIES = 64;

const column = z.union([z.string().min(1), z.int().min(1)]);
const node = z.union([z.string().min(1), z.int()]).transform(String);

const edgesFile = z
  .strictObject({
    file: z.string().min(1),
    from: column.optional(),
    to: column.optional(),
    header: z.boolean().optional(),
    delimiter: z
      .string()
      .regex(/^[^"\n\r]$/, 'must be one character, not a quote or a line end')
      .optional(),
    encoding: z.string().min(1).optional(),
  })
  .refine(({ from, to }) => !from === !to, 'needs both from and to, or neither');

const edges = z.union(
  [
    z
      .string()
      .min(1)
      .transform((file): EdgesFile => ({ file })),
    edgesFile,
    z.array(z.tuple([node, node], { error: 'must be a pair of nodes, such as [J1, J2]' })).min(1),
  ],
  { error: ({ input }) => (input === undefined ? undefined : 'must be a file, or a list of pairs of nodes') },
);

const party = z.strictObject({
  name: z.string().regex(/^[\w.-]{1,64}$/, 'may hold only letters, digits, ".", "_" and "-", up to 64'),
  features: z.array(column).min(1).optional().describe('Its columns, in a simulation.'),
  publicKey: z
    .string()
    .regex(/^[\da-f]{64}$/, 'must be the 64 characters that "barycast keygen party" prints')
    .optional(),
});

export const graphOptions = z.strictObject({
  method: z.literal('graph'),
  k: fixedCount('graph', MAX_ZONES).describe('The number of zones.'),
  edges: edges.describe('The network: a table with a pair of devices in each row, or a list of pairs.'),
  newEdges: edges.optional().describe('The links of new nodes, which are placed in zones but shape none.'),
  smoothing: z
    .int()
    .min(0)
    .max(200)
    .default(3)
    .describe('How often each node is blended with its neighbours.'),
  filter: z
    .enum(['half', 'spectral'])
    .default('half')
    .describe('How far each blend goes: halfway, or as far as the graph allows without oscillating.'),
  weighting: z
    .enum(['mean', 'symmetric'])
    .default('mean')
    .describe("mean takes the neighbours' mean. symmetric, the paper's, magnifies nodes with many links."),
  selfLoops: z.boolean().default(false).describe('Each node counts as its own neighbour.'),
  standardise: z.boolean().default(true).describe('Scales each feature to unit variance over the nodes.'),
  parties: z
    .array(party)
    .min(2, 'must list at least two; leave it out for one party')
    .max(MAX_PARTIES)
    .optional()
    .describe('Those who each hold some features of every node. The first is the leader.'),
  protocol: z
    .enum(['optimised', 'basic', 'tree'])
    .default('optimised')
    .describe('How parties work together.'),
  localClusters: z
    .int()
    .min(1)
    .max(2 * MAX_ZONES)
    .optional()
    .describe('How many clusters each party first finds alone. Default: twice k.'),
  refine: z
    .boolean()
    .default(false)
    .describe("Ends with joint rounds on single nodes, which show the leader each node's distances."),
  allowUnmasked: z
    .boolean()
    .default(false)
    .describe("Consent to sums between just two parties, which show one the other's distances."),
  listing: z
    .enum(['rows', 'packed'])
    .default('rows')
    .describe("How an update gives each node's zone. packed fits a large graph into a Kafka message."),
  maxDevices: z.int().min(1).default(1_000_000).describe("The most devices in one group's window."),
});

export type GraphOptions = z.output<typeof graphOptions>;
