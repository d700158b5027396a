// How wide a cluster is taken to be, which is the errorModel for both matching and moves.
import { squaredDistance } from '../geometry/points.js';
import type { Track } from './tracks.js';

export type Cluster = Pick<Track, 'weight' | 'radius' | 'centre'>;

/** From this many readings on, a cluster's own radius is believed. */
const ENOUGH_READINGS = 16;

export function distance(a: Float64Array, b: Float64Array): number {
  return Math.sqrt(squaredDistance(a, 0, b, 0, a.length));
}

export function roundingAt(centre: Float64Array): number {
  return 1e-13 * Math.hypot(...centre);
}

/** A few readings can lie close together by chance, so a light cluster is widened towards the radius of all. */
export function widenLight<Each extends Cluster>(clusters: readonly Each[]): Each[] {
  let [cost, freedom] = [0, 0];
  for (const { weight, radius } of clusters) {
    cost += weight * radius ** 2;
    freedom += Math.max(0, weight - 1);
  }
  const pooled = cost / Math.max(1, freedom);
  return clusters.map((cluster) => {
    const doubt = Math.max(0, 1 - cluster.weight / ENOUGH_READINGS);
    return { ...cluster, radius: Math.max(cluster.radius, Math.sqrt(doubt * pooled)) };
  });
}
