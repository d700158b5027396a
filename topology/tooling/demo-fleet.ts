import { seededRandom } from '../../operators/core/random.js';
import { definePipeline } from '../pipeline/define.js';
import type { Pipeline } from '../pipeline/schema.js';
import { demoWindows, START_MS, WINDOW_MS } from './demo-clock.js';

const READINGS_PER_WINDOW = 1500;
const CITIES = { Lisbon: [38.73, -9.14], Oslo: [59.92, 10.75] };
/** Where vehicles gather: kilometres north and east, how far the place wanders, and the hours when it is busy. */
const PLACES = [
  { north: 0, east: 0, orbit: 0.8, from: 0, to: 24 },
  { north: 4, east: -5, orbit: 1.8, from: 0, to: 24 },
  { north: -3.5, east: 5.5, orbit: 1.4, from: 0, to: 24 },
  { north: 4.5, east: 4, orbit: 1, from: 6, to: 19 },
  { north: -4, east: -4, orbit: 1.2, from: 8, to: 23 },
];
const KM_PER_DEGREE = 111.2;

export function demoPipeline(): Pipeline {
  return definePipeline({
    name: 'demo-fleet',
    source: { file: '-' },
    features: [{ lat: 'latitude', lon: 'longitude' }],
    time: 'time',
    groupBy: 'city',
    window: { every: '15m', grace: '0s' },
    operator: { method: 'mean-shift', radius: 1, minShare: 0.04, halfLife: '15m' },
  });
}

/** JSON Lines from vehicles that gather at drifting places, among noise, with a few broken readings. */
export async function* demoFleet(signal: AbortSignal, windows = Infinity): AsyncGenerator<string> {
  const random = seededRandom('demo');
  const jitter = (km: number): number => km * (random() + random() + random() - 1.5);
  for await (const window of demoWindows(signal, windows)) {
    let lines = '';
    for (let reading = 0; reading < READINGS_PER_WINDOW; reading++) {
      const hours = ((window + reading / READINGS_PER_WINDOW) * WINDOW_MS) / 3_600_000;
      const [city, [lat, lon]] = Object.entries(CITIES)[reading % 2];
      const busy = PLACES.filter(({ from, to }) => hours % 24 >= from && hours % 24 < to);
      const place = busy[Math.floor(busy.length * random() ** 1.4)];
      const [turn, spread] = [hours / 2.5 + place.east + lat, random() < 0.1 ? 9 : 0.7];
      const north = place.north + place.orbit * Math.sin(turn) + jitter(spread);
      const east = place.east + place.orbit * Math.cos(0.7 * turn) + jitter(spread);
      const position = {
        latitude: lat + north / KM_PER_DEGREE,
        longitude: lon + east / KM_PER_DEGREE / Math.cos((lat * Math.PI) / 180),
      };
      lines += `${JSON.stringify({ city, time: Math.floor(START_MS + hours * 3_600_000), ...(random() > 0.002 && position) })}\n`;
    }
    yield lines;
  }
}
