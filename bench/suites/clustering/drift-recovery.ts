import { driftRecovery } from '../../../tools/simulation/drift-recovery.js';
import { halfLifeOf } from '../../../tools/simulation/drift.js';
import { printTable, type Suite } from '../../measure/harness.js';

const BATCHES = [1, 2, 3, 4, 10];
const RUNS: [name: string, operator: Record<string, unknown>, size?: string][] = [
  ['forgetful, decay 0.398', { method: 'forgetful', halfLife: halfLifeOf(0.398) }],
  ['forgetful, default', { method: 'forgetful' }],
  ['bico, tumbling', { method: 'bico' }],
  ['bico, cumulative', { method: 'bico' }, 'all'],
];

export const suite: Suite = {
  title: 'error on fresh readings over that of the true centres, median (worst) of 20 drifts',
  async run() {
    const rows = [];
    for (const [name, operator, size] of RUNS) {
      const { medians, worst } = await driftRecovery(operator, { seeds: 4, drifts: 5, size });
      rows.push([
        name,
        ...BATCHES.map((batch) => `${medians[batch - 1].toFixed(3)} (${worst[batch - 1].toFixed(2)})`),
      ]);
    }
    printTable(['batch after the drift', ...BATCHES.map(String)], rows);
  },
};
