// What the solver keeps across windows: the kernels of all partitions, with decayed weights.
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { DensityTest } from './density-test.js';
import { heaviestFirst, joinTallies, nearestWithin, type Tally } from './tally.js';

const FORMAT = 1;
const [WEIGHT, SCATTER, IS_ACCEPTED, MEAN] = [0, 1, 2, 3];
/** A kernel is forgotten below this part of `minShare`. */
const FADED = 0.02;

export interface Dictionary<Kernel extends Tally = Tally> {
  /** The decayed count of all readings, noise included. */
  readonly total: number;
  /** Heaviest first. */
  readonly kernels: readonly Kernel[];
}

export interface UpdatedKernel extends Tally {
  /** The part of it that this window brought. */
  readonly fresh: Tally[];
}

export const NO_KERNELS: Dictionary = { total: 0, kernels: [] };

/** Adds a window of `count` readings. Tallies within a radius of each other become one kernel. */
export function updateDictionary(
  past: Dictionary,
  tallies: readonly Tally[],
  count: number,
  { radius, minShare, trialLength }: DensityTest,
): Dictionary<UpdatedKernel> {
  const total = past.total + count;
  const arrivals = [
    ...past.kernels
      .filter(({ weight }) => weight > FADED * minShare * total)
      .map((kernel): UpdatedKernel => ({ ...kernel, fresh: [] })),
    ...tallies.map((tally) => ({ ...tally, fresh: [tally] })),
  ];
  const kernels: UpdatedKernel[] = [];
  for (const arrival of arrivals.sort(heaviestFirst)) {
    const index = nearestWithin(kernels, arrival.mean, radius);
    if (index >= 0) {
      const host = kernels[index];
      host.fresh.push(...arrival.fresh);
      kernels[index] = { ...joinTallies(host, arrival), fresh: host.fresh };
    } else if (kernels.length < trialLength) {
      kernels.push(arrival);
    }
  }
  return { total, kernels: kernels.sort(heaviestFirst) };
}

/** format: uint32 | endMs, total: float | floats, for each kernel: weight, scatter, accepted, mean[dims]. */
export function writeDictionary({ total, kernels }: Dictionary, endMs: number): Uint8Array {
  const rows = kernels.flatMap(({ weight, scatter, isAccepted, mean }) => [
    weight,
    scatter,
    +isAccepted,
    ...mean,
  ]);
  return new ByteWriter().uint32(FORMAT).float(endMs).float(total).floats(Float64Array.from(rows)).finish();
}

/** The stored dictionary, decayed to `nowMs`. */
export function readDictionary(
  bytes: Uint8Array,
  dims: number,
  nowMs: number,
  halfLifeMs: number,
): Dictionary {
  const reader = new ByteReader(bytes, 'A mean-shift dictionary');
  reader.version(FORMAT);
  const [endMs, total, rows] = [reader.float(), reader.float(), reader.floats()];
  reader.end();
  const stride = MEAN + dims;
  reader.expect(rows.length % stride === 0, 'it has other features');
  reader.expect(Number.isFinite(endMs) && total >= 0 && total < Infinity, 'its time or total is impossible');
  const decay = 0.5 ** (Math.max(0, nowMs - endMs) / halfLifeMs);
  const kernels = Array.from({ length: rows.length / stride }, (_, index): Tally => {
    const row = rows.subarray(index * stride, (index + 1) * stride);
    reader.expect(row[WEIGHT] > 0 && row[SCATTER] >= 0, 'a kernel is impossible');
    return {
      weight: decay * row[WEIGHT],
      scatter: decay * row[SCATTER],
      isAccepted: row[IS_ACCEPTED] === 1,
      mean: row.slice(MEAN),
    };
  });
  return { total: decay * total, kernels };
}
