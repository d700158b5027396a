import assert from 'node:assert/strict';
import { spikeTrial } from '../../../tools/simulation/spiked-blobs.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { printTable, type Suite } from '../../measure/harness.js';

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

export const suite: Suite = {
  title: 'ring samples of 100,000 readings of which 50 are far away, k = 5, twenty seeds',
  run() {
    const trials = [...Array(20).keys()].map(spikeTrial);
    const rows = Object.keys(trials[0]).map((name) => {
      const [sizes, errors, ratios] = (['size', 'error', 'ratio'] as const).map((figure) =>
        trials.map((trial) => trial[name][figure]),
      );
      const [size, error, ratio] = [sizes, errors, ratios].map((values) => Math.max(...values));
      return { name, size, typical: median(errors), error, ratio };
    });
    printTable(
      ['summary', 'points', 'median error', 'worst error', 'worst cost ratio'],
      rows.map((row) => [row.name, row.size, percent(row.typical), percent(row.error), row.ratio.toFixed(3)]),
    );
    for (const { name, typical, error, ratio } of rows)
      assert(name === 'uniform sample' ? typical > 0.04 : error <= 0.04 && ratio <= 1.02, name);
  },
};
