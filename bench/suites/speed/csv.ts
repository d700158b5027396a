import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { mixture, plainCost } from '../../../tools/simulation/synthetic.js';
import type { Update } from '../../../topology/updates/update.js';
import { contest, printStandings, type Run } from '../../measure/contest.js';
import { measureCli, runPythonPeer, scratchPath, type Suite } from '../../measure/harness.js';

const [DIMS, K] = [8, 20];
const MILLIONS = [1, 4, 7, 10];

export const suite: Suite = {
  title: `a CSV file to centroids, whole process, d = ${DIMS}, k = ${K}`,
  async run() {
    const file = scratchPath('readings.csv');
    const rows = mixture(Math.max(...MILLIONS) * 1e6, DIMS, K).map(
      (value) => Math.round(value * 1000) / 1000,
    );
    writeFileSync(file, `${[...'abcdefgh'].join(',')}\n`);
    let written = 0;
    for (const millions of MILLIONS) {
      while (written < millions * 1e6) {
        const lines = Array.from({ length: 100_000 }, () =>
          rows.subarray(written * DIMS, ++written * DIMS).join(','),
        );
        appendFileSync(file, `${lines.join('\n')}\n`);
      }
      const standings = await contest(
        {
          'barycast run': () => {
            const { stdout, ...usage } = measureCli(['run', file, '--k', String(K)]);
            return {
              ...usage,
              centres: (JSON.parse(stdout) as Update).centroids.flatMap(({ position }) => position),
            };
          },
          'pandas and bico': () => runPythonPeer<Run>('bico_csv.py', ['pandas', 'bico'], [file, K]),
        },
        { costOf: (centres) => plainCost(rows.subarray(0, written * DIMS), DIMS, centres) },
      );
      printStandings(`${millions} million readings`, standings);
    }
    rmSync(file);
  },
};
