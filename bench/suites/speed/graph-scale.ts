import { writeFileSync } from 'node:fs';
import { partiesOf } from '../../../tools/simulation/graph-rows.js';
import {
  matchedAccuracy,
  PLANTED_FEATURES,
  plantedNetwork,
} from '../../../tools/simulation/planted-network.js';
import type { Update } from '../../../topology/updates/update.js';
import { measureCli, printTable, scratchPath, type Suite } from '../../measure/harness.js';

const NODES = 100_000;
/** These chances give a million edges, of which 77% lie within a zone. */
const [WITHIN, ACROSS] = [6.2e-4, 6.2e-5];
const [MAX_SECONDS, MAX_MB] = [60, 2000];

const RUNS: [string, object][] = [
  ['one party', {}],
  ['optimised, 3 parties', partiesOf(3)],
  ['tree, 4 parties', { ...partiesOf(4), protocol: 'tree' }],
];

export const suite: Suite = {
  title:
    'graph on 100,000 nodes with 16 features and a million edges, from CSV files through the command line',
  run() {
    const { classes, edges, rows } = plantedNetwork(1, NODES, WITHIN, ACROSS);
    const links = edges.filter(([from, to]) => from !== to);
    writeFileSync(scratchPath('edges.csv'), ['from,to', ...links.map((pair) => pair.join())].join('\n'));
    const lines = rows.map((row, node) => `n${node},${row.map((value) => value.toFixed(3)).join()}`);
    writeFileSync(scratchPath('nodes.csv'), [`node,${PLANTED_FEATURES.join()}`, ...lines].join('\n'));

    const table = RUNS.map(([name, options]) => {
      const operator = { method: 'graph', k: 4, edges: 'edges.csv', ...options };
      const pipeline = {
        source: { file: 'nodes.csv' },
        device: 'node',
        features: PLANTED_FEATURES,
        operator,
      };
      writeFileSync(scratchPath('zones.yaml'), JSON.stringify(pipeline));
      const { stdout, cpuSeconds, wallSeconds, peakMb } = measureCli(['run', scratchPath('zones.yaml')]);
      const listed = (JSON.parse(stdout) as Update).tables.nodes.rows;
      const accuracy = matchedAccuracy(
        listed.map(([, zone]) => Number(zone)),
        listed.map(([node]) => classes[Number(String(node).slice(1))]),
      );
      const isMiss = cpuSeconds > MAX_SECONDS || peakMb > MAX_MB;
      if (isMiss) process.exitCode = 1;
      const figures = [cpuSeconds.toFixed(1), wallSeconds.toFixed(1), peakMb.toFixed(0), accuracy.toFixed(3)];
      return [isMiss ? `${name} MISS` : name, ...figures];
    });
    printTable([`${links.length} edges`, 'CPU s', 'wall s', 'peak MB', 'accuracy'], table);
  },
};
