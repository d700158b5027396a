import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parse } from 'yaml';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { draftPipeline } from '../../topology/tooling/init/draft.js';
import { tempFile } from './cli.js';
import { sum } from './readings.js';

/** What `init` writes, as text, as data and as it is loaded. */
export async function drafted(options, whenFinished?) {
  const path = tempFile('draft.yaml', '', whenFinished);
  const text = await draftPipeline({ ...options, folder: dirname(path) });
  writeFileSync(path, text);
  return { text, draft: parse(text), pipeline: await loadPipeline(path, options.environment) };
}

/** Over all the updates: how many readings there were, and each feature's mean. */
export function totalsOf(updates) {
  const count = sum(updates.map((update) => update.count));
  const centroids = updates.flatMap((update) => update.centroids);
  const meanOf = (at) => sum(centroids.map(({ position, weight }) => position[at] * weight)) / count;
  const means = (updates[0]?.features ?? []).map((name, at) => [name, Number(meanOf(at).toPrecision(6))]);
  return { count, means: Object.fromEntries(means) };
}

export const START_MS = Date.UTC(2024, 4, 13, 10);

/** Three pumps, every ten seconds. The means are 26 degrees and 1500 rpm. */
export const pumps = (ticks = 40) =>
  Array.from({ length: 3 * ticks }, (_, at) => {
    const tick = Math.floor(at / 3);
    return {
      device: `pump${at % 3}`,
      ms: START_MS + 10_000 * tick,
      temp: [20.5, 21.5, 30.5, 31.5][tick % 4],
      rpm: [990, 1010, 1990, 2010][tick % 4],
    };
  });

/** The same, with one value in each. */
export const narrowPumps = (ticks?) =>
  pumps(ticks).flatMap(({ device, ms, ...values }) =>
    Object.entries(values).map(([name, value]) => ({ device, ms, name, value })),
  );
