import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { entryIn } from '../../../common/maps.js';
import { runFile } from '../../../topology/embedded/run-file.js';
import { featureFields } from '../../../topology/pipeline/features.js';
import { loadPipeline } from '../../../topology/pipeline/load.js';
import type { Scored } from '../../../topology/stages/score.js';
import { draftPipeline } from '../../../topology/tooling/init/draft.js';
import { DATASETS } from '../../data/datasets.js';
import { printTable, scratchPath, type Suite } from '../../measure/harness.js';

const TABLES = DATASETS.filter(
  ({ name, files }) => /^(sensors|gps)/.test(files[0]) && !/^(gas|porto)/.test(name),
);

async function run(text: string): Promise<(string | number)[]> {
  writeFileSync(scratchPath('draft.yaml'), text);
  const pipeline = await loadPipeline(scratchPath('draft.yaml'));
  let [clustered, rejected] = [0, 0];
  for await (const { count } of runFile(pipeline, {
    onRejection: (rejection) => (rejected += rejection.count),
  }))
    clustered += count!;
  const {
    device = '',
    window,
    operator,
  } = parse(text) as { device?: string; window?: { every: string }; operator: { k: number } };
  return [
    featureFields(pipeline).length,
    device,
    window?.every ?? '',
    operator.k,
    clustered,
    rejected,
    clustered + rejected,
  ];
}

/** The share of rows whose label is the commonest in their cluster, and in the whole file. */
async function matchWithOccupancy(text: string, k?: number): Promise<string[]> {
  const draft = parse(text) as { operator: { k: number } };
  const operator = { ...draft.operator, ...(k && { k }) };
  await run(stringify({ ...draft, window: undefined, operator, score: { file: 'scored.jsonl' } }));
  const rows = readFileSync(scratchPath('scored.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line) as Scored);
  const purity = (clusterOf: (row: Scored) => unknown): string => {
    const counts = new Map<unknown, number[]>();
    for (const row of rows) entryIn(counts, clusterOf(row), () => [0, 0])[Number(row.reading.Occupancy)]++;
    return (
      (100 * [...counts.values()].reduce((sum, both) => sum + Math.max(...both), 0)) /
      rows.length
    ).toFixed(1);
  };
  return [String(operator.k), purity((row) => row.cluster), purity(() => 0)];
}

export const suite: Suite = {
  title:
    '"init" and then "run", unaided, on each sensor and GPS table; and how scored clusters match the Occupancy label',
  needsData: true,
  async run({ dataFolder }) {
    const [runs, matches]: (string | number)[][][] = [[], []];
    for (const { name, files } of TABLES) {
      const text = await draftPipeline({
        source: { file: join(dataFolder!, files[0]) },
        folder: scratchPath(''),
      });
      runs.push([name, ...(await run(text))]);
      if (name.startsWith('occupancy'))
        for (const k of [undefined, 6]) matches.push([name, ...(await matchWithOccupancy(text, k))]);
    }
    printTable(['data', 'features', 'device', 'every', 'k', 'clustered', 'rejected', 'rows'], runs);
    printTable(['data', 'k', '% right by cluster', '% right by guessing'], matches);
  },
};
