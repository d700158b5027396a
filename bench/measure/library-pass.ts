// A clusterer learning rows that are already in memory, in a process of its own: file dims k form.
import { readFileSync } from 'node:fs';
import { createClusterer } from '../../client/operators.js';
import { sleep } from '../../common/sleep.js';
import type { Usage } from './harness.js';
import { peakMb } from './peak-memory.js';

const WARM_UP_ROWS = 10_000;

const [file, width, k, form] = process.argv.slice(2);
const bytes = readFileSync(file);
const dims = Number(width);
const values = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
const features = Array.from({ length: dims }, (_, at) => `f${at}`);

/** Copies of it are laid out as objects from JSON are, and take a tenth of the time to make. */
const LIKE_PARSED = JSON.parse(`{${features.map((name) => `"${name}":0.5`).join()}}`) as Record<
  string,
  number
>;

const listsOf = (count: number): number[][] =>
  Array.from({ length: count }, (_, row) => features.map((_, at) => values[row * dims + at]));
const FORMS = {
  flat: (count: number) => values.subarray(0, count * dims),
  lists: listsOf,
  objects: (count: number) =>
    Array.from({ length: count }, (_, row) => {
      const record = { ...LIKE_PARSED };
      features.forEach((name, at) => (record[name] = values[row * dims + at]));
      return record;
    }),
};
export type RowForm = keyof typeof FORMS;

function pass(rows: Float64Array | object[]): Omit<Usage, 'peakMb'> {
  const clusterer = createClusterer({ features, operator: { method: 'bico', k: Number(k) } });
  const [before, startedAtMs] = [process.cpuUsage(), performance.now()];
  clusterer.learnMany(rows);
  const [{ user, system }, wallMs] = [process.cpuUsage(before), performance.now() - startedAtMs];
  clusterer.dispose();
  return { cpuSeconds: (user + system) / 1e6, wallSeconds: wallMs / 1000 };
}

const [few, all] = [WARM_UP_ROWS, values.length / dims].map((count) => FORMS[form as RowForm](count));
// The garbage of making the rows is not the clusterer's to collect.
gc!();
pass(few);
await sleep(200);
console.log(JSON.stringify({ ...pass(all), peakMb: peakMb() }));
