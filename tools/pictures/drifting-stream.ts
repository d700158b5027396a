// The stream that every picture shows: one still cluster, two that drift, one that appears, and noise.
import { gaussian, seededRandom } from '../../operators/core/random.js';

export const [WIDTH, HEIGHT] = [40, 30];
export const MINUTES = 18;
export const PER_MINUTE = 600;
const NOISE_SHARE = 0.15;
const APPEARS_AT_MINUTE = 10;

function centresAt(minute: number): [number, number][] {
  const progress = minute / MINUTES;
  const centres: [number, number][] = [
    [7, 7],
    [6 + 15 * progress, 21 + 4 * Math.sin(Math.PI * progress)],
    [33 - 14 * progress, 5 + 7 * progress ** 2],
  ];
  return minute >= APPEARS_AT_MINUTE ? [...centres, [33, 21]] : centres;
}

/** Rows of x and y, `PER_MINUTE` for each minute. */
export function driftingStream(): Float64Array {
  const random = seededRandom('pictures');
  const rows = new Float64Array(2 * MINUTES * PER_MINUTE);
  for (let row = 0; row < MINUTES * PER_MINUTE; row++) {
    const centres = centresAt(row / PER_MINUTE);
    const [x, y] = centres[Math.floor(random() * centres.length)];
    const isNoise = random() < NOISE_SHARE;
    rows.set(
      isNoise ? [WIDTH * random(), HEIGHT * random()] : [x + gaussian(random), y + gaussian(random)],
      2 * row,
    );
  }
  return rows;
}
