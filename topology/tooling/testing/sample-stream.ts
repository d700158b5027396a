import { gaussian, seededRandom } from '../../../operators/core/random.js';

export const START_MS = Date.UTC(2024, 0, 1);
export const MINUTE = 60_000;
export const CENTRES = [
  [0, 0],
  [12, 0],
  [0, 12],
];

export interface SampleReading {
  readonly x: number;
  readonly y: number;
  /** In milliseconds since 1970. */
  readonly t: number;
  readonly device: string;
}

/**
 * Readings in time order, spread evenly over `minutes`, around `centresAt(minute)`.
 * Stored fixtures continue this stream, so what it gives for the same arguments must never change.
 */
export function sampleStream({
  minutes = 4,
  perMinute = 1500,
  seed = 1,
  noise = 1,
  centresAt = (minute: number): number[][] => (void minute, CENTRES),
} = {}): SampleReading[] {
  const random = seededRandom(`stream ${seed}`);
  return Array.from({ length: minutes * perMinute }, (_, index) => {
    const centres = centresAt(Math.floor(index / perMinute));
    const [x, y] = centres[Math.floor(random() * centres.length)];
    const t = START_MS + Math.floor((index * MINUTE) / perMinute);
    return { x: x + noise * gaussian(random), y: y + noise * gaussian(random), t, device: `d${index % 40}` };
  });
}

/** Two of its three clusters move apart. */
export const driftingStream = (): SampleReading[] =>
  sampleStream({
    minutes: 5,
    centresAt: (minute) => CENTRES.map(([x, y], at) => [x + 3 * minute * (at - 1), y + minute]),
  });
