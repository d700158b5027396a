// Which clusters have moved enough to tell subscribers.
import { type Cluster, distance, roundingAt } from './spread.js';
import type { Track } from './tracks.js';

/** A move is news beyond this share of the radius, and beyond this many standard errors. */
const MOVE_RADII = 0.25;
const MOVE_STANDARD_ERRORS = 5;
/** Clusters whose centres are within this many times the sum of their radii are pieces of one cloud. */
const TOUCHING = 1.5;
/** How many radii further a piece may wander while its cloud stands still. */
const WANDER_RADII = 2.5;

/** A cluster now, with where it was last announced. */
export type Journey = Cluster & Pick<Track, 'anchor' | 'anchorWeight'>;

/**
 * With more centres than clouds, k-means cuts a cloud into pieces, and the cut turns at random from window
 * to window. That is no news about the data, so a piece's small move counts only if its cloud moved too.
 */
export function findMoved(journeys: readonly Journey[]): Set<Journey> {
  return new Set(
    cloudsOf(journeys).flatMap((pieces) => {
      const isStill = pieces.length > 1 && !hasCloudMoved(pieces);
      return pieces.filter((piece) => isNews(piece, piece.radius, isStill ? WANDER_RADII * piece.radius : 0));
    }),
  );
}

function isNews(
  { anchor, anchorWeight, centre, weight, radius }: Journey,
  scale: number,
  slack = 0,
): boolean {
  const standardError = radius * Math.sqrt(1 / Math.max(anchorWeight, 1) + 1 / Math.max(weight, 1));
  const least = Math.max(MOVE_RADII * scale, MOVE_STANDARD_ERRORS * standardError, roundingAt(centre));
  return distance(anchor, centre) > least + slack;
}

function cloudsOf(journeys: readonly Journey[]): Journey[][] {
  const clouds: Journey[][] = [];
  const left = new Set(journeys);
  for (const first of left) {
    left.delete(first);
    const cloud = [first];
    for (const piece of cloud) {
      for (const other of left) {
        if (distance(piece.centre, other.centre) > TOUCHING * (piece.radius + other.radius)) continue;
        cloud.push(other);
        left.delete(other);
      }
    }
    clouds.push(cloud);
  }
  return clouds;
}

function hasCloudMoved(pieces: readonly Journey[]): boolean {
  const then = pool(
    pieces.map(({ anchor, anchorWeight, radius }) => ({ centre: anchor, weight: anchorWeight, radius })),
  );
  const now = pool(pieces);
  return isNews({ ...now, anchor: then.centre, anchorWeight: then.weight }, now.pieceRadius);
}

/** The pieces as one cluster. */
function pool(pieces: readonly Cluster[]): Cluster & { pieceRadius: number } {
  const weights = pieces.map(({ weight }) => Math.max(weight, 1));
  const weight = weights.reduce((sum, each) => sum + each);
  const meanOf = (valueOf: (piece: Cluster) => number): number =>
    pieces.reduce((sum, piece, at) => sum + weights[at] * valueOf(piece), 0) / weight;
  const centre = pieces[0].centre.map((_, axis) => meanOf((piece) => piece.centre[axis]));
  const within = meanOf(({ radius }) => radius ** 2);
  const between = meanOf((piece) => distance(piece.centre, centre) ** 2);
  return { centre, weight, radius: Math.sqrt(within + between), pieceRadius: Math.sqrt(within) };
}
