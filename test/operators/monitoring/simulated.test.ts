import { expect, test } from 'vitest';
import { monitorTrial } from '../../../tools/simulation/monitor-trial.js';
import { sum } from '../../support/readings.js';

const HEALTHY = 10_000;

test.each([
  ['straight ramps', {}],
  ['features that move together', { correlation: 0.9 }],
  ['thirty features', { features: 30 }],
])('machines of 1 to 5 modes, with %s', (name, options) => {
  const counts = [1, 2, 3, 4, 5, 1, 2, 3, 4, 5];
  const trials = counts.map((modes, at) =>
    monitorTrial({ seed: `${name} ${at}`, modes, features: 8, ...options }, 4000, HEALTHY, at),
  );
  expect(trials.map(({ modes }) => modes)).toEqual(counts);
  expect(sum(trials.map(({ falseAlerts }) => falseAlerts))).toBeLessThanOrEqual(
    (counts.length * HEALTHY) / 100_000,
  );
  expect(trials.filter(({ delay }) => delay === undefined)).toEqual([]);
  expect(trials.filter(({ isBlamedRightly }) => isBlamedRightly).length).toBeGreaterThanOrEqual(9);
});

test('curved ramps, and a mode of exact zeros, raise no alert', () => {
  for (const modes of [2, 3, 4]) {
    const trial = monitorTrial(
      { seed: `curved ${modes}`, modes, features: 6, isCurved: true, stops: true },
      4000,
      HEALTHY,
      1,
    );
    expect(trial).toMatchObject({ modes, falseAlerts: 0 });
  }
});
