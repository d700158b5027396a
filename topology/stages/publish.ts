import { BarycastError } from '../../common/errors.js';
import type { Solution, SolveContext, Table } from '../../operators/contract.js';
import { seededRandom } from '../../operators/core/random.js';
import { followClusters } from '../../operators/core/tracking/follow.js';
import { NO_TRACKS } from '../../operators/core/tracking/tracks.js';
import { withheld } from '../../operators/privacy/local/release.js';
import type { Job } from '../pipeline/compile.js';
import { featureFields } from '../pipeline/features.js';
import type { Pipeline } from '../pipeline/schema.js';
import { shapingOf } from '../pipeline/shaping.js';
import type { Update } from '../updates/update.js';
import { type Vector, vectorTables } from '../updates/vectors.js';
import { decodeGroup, encodeGroup } from './group-state.js';
import { excessOf } from './update-size.js';

export interface GroupWindow {
  readonly group: string | null;
  readonly endMs: number;
  readonly count: number;
  /** The encoded GroupState, or for a new group its generation. */
  readonly state: Uint8Array | number;
}

export interface Published {
  readonly update: Update;
  readonly state: Uint8Array;
}

function withIds(tables: Record<string, Table>, ids: number[]): Record<string, Table> {
  const entries = Object.entries(tables).map(([name, { columns, rows }]): [string, Table] => [
    name,
    { columns, rows: rows.map(([row, ...rest]) => [ids[Number(row)], ...rest]) },
  ]);
  return Object.fromEntries(entries);
}

const vectorsIn = (pipeline: Pipeline): Vector[] =>
  (shapingOf(pipeline)?.features ?? []).flatMap(({ name, vector }) =>
    vector ? { name: String(name), ...vector } : [],
  );

/** Runs `solve` with what the group remembers, gives the clusters their ids, and builds the update. */
export async function publish(
  job: Job,
  window: GroupWindow,
  solve: (context: SolveContext) => Promise<Solution>,
): Promise<Published> {
  const { pipeline, space, windows } = job;
  const { group, endMs, count, state } = window;
  const before =
    typeof state === 'number'
      ? {
          generation: state,
          sequence: 0,
          firstStartMs: endMs - windows.everyMs,
          tracks: NO_TRACKS,
          memory: undefined,
        }
      : decodeGroup(state, space.dims);
  const startMs = windows.sizeMs === Infinity ? before.firstStartMs : endMs - windows.sizeMs;
  const previous = before.tracks.tracks.flatMap((track) => [...track.centre]);
  const {
    clusters,
    cost,
    memory,
    details = {},
    notes = [],
    distance = 'euclidean',
    estimates = [],
    tables = {},
    clusterTables = {},
    isWithheld,
    release,
  } = await solve({
    window: windows.isWindowed ? { startMs, endMs } : undefined,
    random: seededRandom(JSON.stringify([pipeline.seed, group, endMs])),
    previousCentres: previous.length > 0 ? Float64Array.from(previous) : undefined,
    memory: before.memory,
  });

  const { changes, ids, ...tracks } = isWithheld
    ? { ...before.tracks, changes: [], ids: [] }
    : followClusters(
        before.tracks,
        clusters,
        space.dims,
        'k' in pipeline.operator && pipeline.operator.k !== 'auto',
      );
  const update: Update = {
    pipeline: pipeline.name,
    group,
    method: pipeline.operator.method,
    generation: before.generation,
    sequence: before.sequence,
    window: windows.isWindowed
      ? { start: new Date(startMs).toISOString(), end: new Date(endMs).toISOString() }
      : null,
    features: featureFields(pipeline).map(String),
    metric: space.measures,
    count: release ? release.count : count,
    cost: release ? null : cost,
    centroids: (isWithheld ? [] : tracks.tracks).map(({ id, centre, weight, radius }) => ({
      id,
      position: space.position(centre, 0),
      weight,
      radius: release ? null : radius,
      ...(clusters.shares && { shares: clusters.shares[ids.indexOf(id)] }),
    })),
    changes,
    details,
    notes,
    privacy: release?.privacy ?? null,
    distance,
    estimates,
    tables: { ...tables, ...withIds(clusterTables, ids), ...vectorTables(vectorsIn(pipeline)) },
  };
  const excess = excessOf(pipeline, update);
  if (excess && (!release || isWithheld)) throw new BarycastError('LIMIT', excess);
  // The noise is drawn and paid for, so a private window is published, if only to say this.
  if (excess) return publish(job, window, () => Promise.resolve({ ...withheld(excess), memory, release }));
  return {
    update,
    state: encodeGroup({ ...before, sequence: before.sequence + 1, lastEndMs: endMs, tracks, memory }),
  };
}
