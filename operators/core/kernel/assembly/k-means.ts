// The passes of weighted k-means over points stored row by row, all in 64 bits.
import { findNearest, nextDistance, SLACK } from './centre-search';
import { Vector } from './vector';

export { beginCentreSearch, endCentreSearch } from './centre-search';

/**
 * The weighted cost if `centre` joined the centres whose squared distances are in `nearest`.
 * The distances that would result go to `result`.
 */
export function costWithCentre(
  points: usize,
  weights: usize,
  count: i32,
  dims: i32,
  centre: usize,
  nearest: usize,
  result: usize,
): f64 {
  let cost: f64 = 0;
  for (let row = 0; row < count; row++, points += (<usize>dims) << 3) {
    const distance = Vector.squaredDistance(points, centre, dims);
    const least = select<f64>(distance, Vector.at(nearest, row), distance < Vector.at(nearest, row));
    Vector.set(result, row, least);
    cost += least * Vector.at(weights, row);
  }
  return cost;
}

/**
 * Gives each point the nearest of the centres being searched, and returns how many changed theirs.
 *
 * `labels` (i32) and `clearance`, a lower bound on the distance to any other centre, carry over from the
 * last pass, since which no centre has moved further than `drift`. A point nearer to its own centre than
 * that needs no search (Hamerly, "Making k-means even faster", 2010). `distances` gets each point's squared
 * distance. `totals` gets a row for each centre: weight | cost | weighted offsets from the centre[dims].
 */
export function assignPoints(
  points: usize,
  weights: usize,
  count: i32,
  dims: i32,
  centres: usize,
  k: i32,
  drift: f64,
  labels: usize,
  clearance: usize,
  distances: usize,
  totals: usize,
): i32 {
  const rowBytes = (<usize>dims) << 3;
  memory.fill(totals, 0, <usize>k * (rowBytes + 16));
  let changed = 0;
  for (let row = 0; row < count; row++, points += rowBytes, labels += 4) {
    const before = load<i32>(labels);
    let label = before < k ? before : 0;
    let bound = Vector.at(clearance, row) * (1 - SLACK) - drift * (1 + SLACK);
    let distance = Vector.squaredDistance(points, centres + <usize>label * rowBytes, dims);
    if (!(bound > 0 && distance < bound * bound)) {
      const nearest = findNearest(points, label, distance);
      bound = nextDistance;
      if (nearest != label) {
        label = nearest;
        distance = Vector.squaredDistance(points, centres + <usize>label * rowBytes, dims);
      }
      if (label != before) changed++;
      store<i32>(labels, label);
    }
    Vector.set(clearance, row, bound);
    Vector.set(distances, row, distance);
    const weight = Vector.at(weights, row);
    const total = totals + <usize>label * (rowBytes + 16);
    Vector.add(total, 0, weight);
    Vector.add(total, 1, weight * distance);
    Vector.addOffset(total + 16, points, centres + <usize>label * rowBytes, weight, dims);
  }
  return changed;
}

/**
 * Moves each point to the nearest of the `added` centres, which are being searched, if that is nearer than
 * its entry in `distances`. Their labels count from `firstLabel`; the lower ones are the search's anchors.
 */
export function approachCentres(
  points: usize,
  count: i32,
  dims: i32,
  added: usize,
  firstLabel: i32,
  labels: usize,
  distances: usize,
): void {
  const rowBytes = (<usize>dims) << 3;
  for (let row = 0; row < count; row++, points += rowBytes, labels += 4) {
    const nearest = findNearest(points, load<i32>(labels), Vector.at(distances, row));
    const distance = Vector.squaredDistance(points, added + <usize>nearest * rowBytes, dims);
    if (distance < Vector.at(distances, row)) {
      Vector.set(distances, row, distance);
      store<i32>(labels, firstLabel + nearest);
    }
  }
}
