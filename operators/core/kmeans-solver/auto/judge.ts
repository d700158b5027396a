import { dot, squaredDistance } from '../../geometry/points.js';
import type { Space } from '../../geometry/space.js';
import { Group, meansOf } from './group.js';
import { valleyAcross, valleyBetween } from './valley.js';

/** What a set of centres makes of two groups. */
type Opinion = 'apart' | 'unknown' | 'together';

/** The evidence that parts two groups, by the opinion of the first guess. */
const EVIDENCE = { apart: 1.5, unknown: 5, together: 6.5 };
/** The opinion of the previous window scales it, which is what keeps the count steady. */
const HABIT = { apart: 0.25, unknown: 1, together: 1.75 };
/** The first guess may speak for a weak valley if half of its cells have this much evidence against their nearest. */
const TRUSTED_GUESS = 2.5;
/** It does so only for groups that are at least this share of the usual distance apart. */
const TRUSTED_SHARE = 0.6;
/** Fewer readings than this are strays. A tiny window, or a cluster that is already known, needs only the first. */
const [FEWEST_READINGS, ENOUGH_READINGS] = [3, 6];
/** A group stands for a centre if it is within this share of the way to the other group. */
const SAME_PLACE = 1 / 3;

/** Decides which groups of one sample are clusters of their own. */
export class Judge {
  readonly leastSize: number;
  private readonly guess: Float64Array;
  /** The guess speaks for groups that are this far apart. */
  private readonly trustedDistance: number = Infinity;

  constructor(
    guessed: readonly Group[],
    private readonly space: Space,
    private readonly previous?: Float64Array,
  ) {
    const sampleSize = guessed.reduce((sum, { size }) => sum + size, 0);
    this.leastSize = Math.max(FEWEST_READINGS, Math.min(ENOUGH_READINGS, sampleSize / 40));
    this.guess = meansOf(guessed);
    const cells = guessed.filter(({ size }) => size >= this.leastSize);
    if (cells.length < 3) return;
    const distances = cells
      .map((cell) => [cell, cell.nearestOf(cells, 1)[0]])
      .filter(([a, b]) => valleyBetween(...this.unrolled(a, b)) > TRUSTED_GUESS)
      .map(([a, b]) => a.distanceTo(b))
      .sort((a, b) => a - b);
    if (distances.length > cells.length / 2)
      this.trustedDistance = TRUSTED_SHARE * distances[distances.length >> 1];
  }

  /** `isThorough` tries a second direction, at several times the cost. */
  areApart(a: Group, b: Group, isThorough: boolean): boolean {
    const smaller = Math.min(a.size, b.size);
    const isRoundingError = a.distanceTo(b) <= 1e-14 * Math.sqrt(dot(a.mean, a.mean));
    if (smaller < FEWEST_READINGS || isRoundingError) return false;
    const past = this.previous ? opinionOf(this.previous, a, b) : 'unknown';
    if (smaller < this.leastSize && past !== 'apart') return false;
    const guess = opinionOf(this.guess, a, b);
    const needed =
      HABIT[past] * EVIDENCE[guess === 'apart' && a.distanceTo(b) < this.trustedDistance ? 'unknown' : guess];
    const pair = this.unrolled(a, b);
    return valleyBetween(...pair) > needed || (isThorough && valleyAcross(...pair) > needed);
  }

  /** Seen from the side, an even ring is dense at both ends. So each angle becomes an arc from between the groups. */
  private unrolled(a: Group, b: Group): [Group, Group] {
    const { circles } = this.space;
    if (circles.length === 0) return [a, b];
    const wrapped = (angle: number): number => angle - 2 * Math.PI * Math.round(angle / (2 * Math.PI));
    const angleAt = (rows: Float64Array, at: number): number => Math.atan2(rows[at + 1], rows[at]);
    const unroll = ({ rows, dims }: Group): Group => {
      const flat = rows.slice();
      for (const { axis, radius } of circles) {
        const start = angleAt(a.mean, axis);
        const middle = start + wrapped(angleAt(b.mean, axis) - start) / 2;
        for (let at = axis; at < rows.length; at += dims) {
          flat[at] = radius * wrapped(angleAt(rows, at) - middle);
          flat[at + 1] = 0;
        }
      }
      return new Group(flat, dims);
    };
    return [unroll(a), unroll(b)];
  }
}

function opinionOf(centres: Float64Array, a: Group, b: Group): Opinion {
  const [nearA, nearB] = [a, b].map(({ mean, dims }) => {
    const nearest = { centre: 0, squared: Infinity };
    for (let centre = 0; centre < centres.length / dims; centre++) {
      const squared = squaredDistance(mean, 0, centres, centre, dims);
      if (squared < nearest.squared) Object.assign(nearest, { centre, squared });
    }
    return nearest;
  });
  if (nearA.centre === nearB.centre) return 'together';
  return Math.max(nearA.squared, nearB.squared) < (SAME_PLACE * a.distanceTo(b)) ** 2 ? 'apart' : 'unknown';
}
