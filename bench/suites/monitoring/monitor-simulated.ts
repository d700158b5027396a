import { sumBy } from '../../../common/sum-by.js';
import type { MachineOptions } from '../../../tools/simulation/machine.js';
import { monitorTrial } from '../../../tools/simulation/monitor-trial.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { printTable, type Suite } from '../../measure/harness.js';

const [MACHINES, HEALTHY] = [50, 20_000];
const CASES: [name: string, options: Partial<MachineOptions>, learn?: number][] = [
  ['straight ramps', {}],
  ['curved ramps', { isCurved: true }],
  ['ramps of 60 to 120 readings', { ramp: [60, 120], stay: [300, 600] }],
  ['ramps of 200 to 400, learn: 10000', { ramp: [200, 400], stay: [500, 1000] }, 10_000],
  ['50 features', { features: 50 }],
  ['features correlated by 0.9', { correlation: 0.9 }],
  ['noise that persists by 0.5', { persistence: 0.5 }],
  ['noise that persists by 0.8', { persistence: 0.8 }],
  ['noise that persists by 0.95', { persistence: 0.95 }],
];

export const suite: Suite = {
  title: `the monitor on ${MACHINES} simulated machines of 1 to 5 modes in each case`,
  isLong: true,
  run() {
    const rows = CASES.map(([name, options, learn = 4000]) => {
      const trials = Array.from({ length: MACHINES }, (_, at) => {
        const modes = 1 + (at % 5);
        const trial = monitorTrial(
          { seed: `bench ${at}`, modes, features: 8, ...options },
          learn,
          HEALTHY,
          at,
        );
        return { ...trial, isCounted: trial.modes === modes };
      });
      const delays = trials.flatMap(({ delay }) => delay ?? []);
      return [
        name,
        trials.filter(({ isCounted }) => isCounted).length,
        ((100_000 * sumBy(trials, ({ falseAlerts }) => falseAlerts)) / (MACHINES * HEALTHY)).toFixed(1),
        delays.length,
        median(delays),
        trials.filter(({ isBlamedRightly }) => isBlamedRightly).length,
      ];
    });
    printTable(
      ['case', 'right modes', 'false alerts in 100,000', 'shifts found', 'median delay', 'right cause'],
      rows,
    );
  },
};
