import { gaussian, seededRandom } from '../../operators/core/random.js';

export const START_MS = Date.UTC(2024, 0, 1);
export const MINUTE = 60_000;
export const CENTRES = [
  [0, 0],
  [12, 0],
  [0, 12],
];

/**
 * Readings { x, y, t, device } in time order, spread evenly over `minutes`, around `centresAt(minute)`.
 * Stored fixtures continue this stream, so what it gives for the same arguments must never change.
 */
export function stream({
  minutes = 4,
  perMinute = 1500,
  seed = 1,
  noise = 1,
  centresAt = (minute) => (void minute, CENTRES),
} = {}) {
  const random = seededRandom(`stream ${seed}`);
  return Array.from({ length: minutes * perMinute }, (_, index) => {
    const centres = centresAt(Math.floor(index / perMinute));
    const [x, y] = centres[Math.floor(random() * centres.length)];
    const t = START_MS + Math.floor((index * MINUTE) / perMinute);
    return { x: x + noise * gaussian(random), y: y + noise * gaussian(random), t, device: `d${index % 40}` };
  });
}

/** Rows of coordinates as an operator takes them. */
export function asReadings(coordinates, dims) {
  return {
    dims,
    coordinates: Float64Array.from(coordinates),
    timesMs: new Float64Array(coordinates.length / dims),
  };
}

export const sum = (values) => [...values].reduce((total, value) => total + value, 0);
