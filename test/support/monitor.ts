import { createMonitor } from '../../client/operators.js';
import { gaussian, seededRandom } from '../../operators/core/random.js';
import { Machine } from '../../tools/simulation/machine.js';
import { START_MS } from './readings.js';

export const typesOf = (events) => events.map(({ type }) => type);
export const alertsOf = (events) => events.filter(({ type }) => type.startsWith('alert'));

/** Each device's events, in order. Devices on different partitions have no order among them. */
export const byDevice = (events) =>
  events
    .map((event) => ({ ...event, pipeline: undefined }))
    .toSorted((a, b) => a.device.localeCompare(b.device));

/** A reading a second. `readingAt` gets its number, and a source of noise. */
export function watched(count, readingAt, monitor = {}, keys = {}) {
  const random = seededRandom('watched');
  const readings = Array.from({ length: count }, (_, at) => ({
    t: START_MS + 1000 * at,
    ...readingAt(at, () => gaussian(random)),
  }));
  const features = Object.keys(readings[0]).filter((name) => name !== 't' && name !== keys.device);
  const watcher = createMonitor({ features, time: 't', monitor: { learn: 1000, ...monitor }, ...keys });
  return {
    events: readings.flatMap((reading) => watcher.watch(reading)),
    devices: watcher.devices(),
    watcher,
  };
}

export const FLEET = {
  features: ['a', 'b', 'c'],
  time: 't',
  device: 'pump',
  monitor: { learn: 600, sample: 512, silentAfter: '1m' },
};

/** Pumps of two modes. Each has a fault for a while, and each even one pauses for 100 seconds. */
export function fleetReadings(pumps, seconds = 1400) {
  const machines = Array.from(
    { length: pumps },
    (_, at) => new Machine({ seed: `pump ${at}`, modes: 2, features: 3, stay: [60, 100], ramp: [4, 8] }),
  );
  return Array.from({ length: seconds }, (_, second) =>
    machines.flatMap((machine, at) => {
      machine.fault = second >= 700 && second < 950 ? { mode: 1, feature: at % 3, size: 8 } : undefined;
      const [a, b, c] = machine.next();
      return at % 2 === 0 && second >= 1200 && second < 1300
        ? []
        : { t: START_MS + 1000 * second, pump: `p${at}`, a, b, c };
    }),
  ).flat();
}
