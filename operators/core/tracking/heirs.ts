// Which of a window's clusters is which of the last window's.
import { assignAtLeastCost } from './assignment.js';
import { type Cluster, distance, roundingAt } from './spread.js';
import type { Track } from './tracks.js';

/** A track competes for this many clusters at most, so that memory is linear in k. */
const MAX_CANDIDATES = 24;
/** Every match costs less, and two at the edge of their reach cost as much. */
const VANISHING_COST = 1;
/** How far all clusters may jump together, in the radii of the middle one, if that is further than they lie apart. */
const MAX_JUMP_RADII = 100;

/** The cost of a track becoming a cluster, or Infinity if it cannot. */
type MatchCost = (track: number, cluster: Cluster) => number;

/** For each old track, the index of its heir in `found`, or an index past the end. */
export function findHeirs(old: readonly Track[], found: readonly Cluster[]): Int32Array {
  const lostIn = (heirs: Int32Array): number => heirs.filter((heir) => heir >= found.length).length;
  const heirs = match(old.length, found, eachOnItsOwn(old));
  if (lostIn(heirs) < old.length / 2 || old.length !== found.length || old.length < 2) return heirs;
  const shift = meanShift(old, found);
  if (!isCredible(shift, old) || old.some((track, at) => hasStayed(track, found.at(heirs[at])))) return heirs;
  const shifted = match(old.length, found, allTogether(old, shift));
  return lostIn(shifted) === 0 ? shifted : heirs;
}

function gapAround(track: Track, all: readonly Track[]): number {
  let gap = Infinity;
  for (const other of all) if (other !== track) gap = Math.min(gap, distance(track.centre, other.centre));
  return gap;
}

/** A track reaches as far as it overlaps with a cluster, or halfway to its nearest neighbour. */
function eachOnItsOwn(old: readonly Track[]): MatchCost {
  // Expecting the last step again keeps ids on clusters that cross. Standing still is the other guess.
  const expected = old.map(({ centre, step }) => centre.map((value, axis) => value + step[axis]));
  const strides = old.map(({ step }) => Math.hypot(...step));
  const elbowRoom = old.map((track) => {
    const gap = gapAround(track, old);
    return Math.max(gap < Infinity ? gap / 2 : 0, roundingAt(track.centre));
  });
  return (track, { centre, radius }) => {
    const reach = Math.max(2 * (old[track].radius + radius), elbowRoom[track]);
    const still = distance(old[track].centre, centre);
    if (still > reach + strides[track]) return Infinity;
    const ahead = distance(expected[track], centre);
    return Math.min(ahead, still) > reach
      ? Infinity
      : costOfMiss(Math.min(ahead, still + strides[track] / 2), reach);
  };
}

function meanShift(old: readonly Track[], found: readonly Cluster[]): Float64Array {
  return old[0].centre.map(
    (_, axis) =>
      old.reduce((sum, { centre }, at) => sum + found[at].centre[axis] - centre[axis], 0) / old.length,
  );
}

/** Evenly spaced modes look alike wherever they lie, so the same layout far away is no sign of the same clusters. */
function isCredible(shift: Float64Array, old: readonly Track[]): boolean {
  const radii = old.map(({ radius }) => radius).sort((a, b) => a - b);
  const leastGap = old.reduce((least, track) => Math.min(least, gapAround(track, old)), Infinity);
  return Math.hypot(...shift) <= Math.max(MAX_JUMP_RADII * radii[radii.length >> 1], leastGap);
}

/** A cluster that is still in its place shows that not all have jumped. */
function hasStayed(track: Track, heir: Cluster | undefined): boolean {
  if (!heir) return false;
  const reach = Math.max(Math.min(track.radius, heir.radius), roundingAt(track.centre));
  return distance(track.centre, heir.centre) <= reach;
}

/** Every cluster made the same jump, as when a sensor is calibrated anew. */
function allTogether(old: readonly Track[], shift: Float64Array): MatchCost {
  const expected = old.map(({ centre }) => centre.map((value, axis) => value + shift[axis]));
  const rounding = expected.map(roundingAt);
  return (track, { centre, radius }) => {
    const reach = Math.max(Math.min(old[track].radius, radius), rounding[track]);
    const miss = distance(expected[track], centre);
    return miss > reach ? Infinity : costOfMiss(miss, reach);
  };
}

function costOfMiss(miss: number, reach: number): number {
  return miss === 0 ? 0 : 1 / (1 + (reach / miss) ** 2);
}

function match(tracks: number, found: readonly Cluster[], costOf: MatchCost): Int32Array {
  const candidates = Array.from({ length: tracks }, (_, track) => {
    const options: { column: number; cost: number }[] = [];
    found.forEach((cluster, column) => {
      const cost = costOf(track, cluster);
      if (cost < Infinity) options.push({ column, cost });
    });
    const best = options.sort((a, b) => a.cost - b.cost).slice(0, MAX_CANDIDATES);
    return [...best, { column: found.length + track, cost: VANISHING_COST }];
  });
  // The solver reads a row at a time, so only that row is spread out.
  const costs = new Float64Array(found.length + tracks);
  let spreadRow = -1;
  return assignAtLeastCost(tracks, costs.length, (row, column) => {
    if (row !== spreadRow) {
      costs.fill(Infinity);
      for (const option of candidates[row]) costs[option.column] = option.cost;
      spreadRow = row;
    }
    return costs[column];
  });
}
