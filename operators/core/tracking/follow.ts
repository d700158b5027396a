// Gives clusters ids that last from window to window, and says what changed.
import { rowOf } from '../geometry/points.js';
import type { Clusters } from '../solution.js';
import { findHeirs } from './heirs.js';
import { findMoved, type Journey } from './moves.js';
import { widenLight } from './spread.js';
import type { Track, Tracks } from './tracks.js';

export interface Change {
  readonly type: 'appeared' | 'vanished' | 'moved';
  readonly id: number;
}

/**
 * Returns the tracks of `clusters`, in the order of their ids, and the id of each row. With `countIsFixed`,
 * a lone cluster is the same one however far it has moved.
 */
export function followClusters(
  before: Tracks,
  clusters: Clusters,
  dims: number,
  countIsFixed: boolean,
): Tracks & { changes: Change[]; ids: number[] } {
  const rows = [...clusters.weights].map((weight, index) => ({
    weight,
    radius: clusters.radii[index],
    centre: rowOf(clusters.centres, dims, index),
    ownId: clusters.ids?.[index],
  }));
  const found = rows.toSorted((a, b) => (a.ownId ?? 0) - (b.ownId ?? 0) || b.weight - a.weight);
  const isLone = countIsFixed && found.length === 1 && before.tracks.length === 1;
  const [wideBefore, wideFound] = [widenLight(before.tracks), widenLight(found)];
  const places = new Map(found.map(({ ownId }, place) => [ownId, place]));
  const named = clusters.ids && before.tracks.map(({ id }) => places.get(id) ?? found.length);
  const heirs = named ?? (isLone ? [0] : findHeirs(wideBefore, wideFound));
  const journeys = wideBefore.map((old, index): Journey | undefined => {
    const heir = wideFound.at(heirs[index]);
    return heir && { ...old, ...heir, radius: Math.max(old.radius, heir.radius) };
  });
  const movers = findMoved(journeys.filter((journey) => journey !== undefined));

  const changes: Change[] = [];
  const tracks: Track[] = [];
  before.tracks.forEach((old, index) => {
    const heir = found.at(heirs[index]);
    if (!heir) return void changes.push({ type: 'vanished', id: old.id });
    const step = heir.centre.map((value, axis) => value - old.centre[axis]);
    const moved = movers.has(journeys[index]!);
    if (moved) changes.push({ type: 'moved', id: old.id });
    tracks.push({ ...old, ...heir, step, ...(moved && { anchor: heir.centre, anchorWeight: heir.weight }) });
  });

  let { nextId } = before;
  const inherited = new Set(heirs);
  for (const cluster of found.filter((_, index) => !inherited.has(index))) {
    const id = cluster.ownId ?? nextId;
    nextId = Math.max(nextId, id + 1);
    changes.push({ type: 'appeared', id });
    tracks.push({
      ...cluster,
      id,
      anchor: cluster.centre,
      anchorWeight: cluster.weight,
      step: new Float64Array(dims),
    });
  }
  tracks.sort((a, b) => a.id - b.id);
  const idAt = new Map(tracks.map(({ centre, id }) => [centre, id]));
  return { nextId, tracks, changes, ids: rows.map(({ centre }) => idAt.get(centre)!) };
}
