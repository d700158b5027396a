// The promises of operators/contract.ts, each as a check that throws if a method breaks it.
import { isDeepStrictEqual } from 'node:util';
import { sumBy } from '../../../common/sum-by.js';
import { sumOf } from '../../../operators/core/geometry/points.js';
import type { Summary } from '../../../operators/core/summary.js';
import { updateCodec } from '../../updates/update-codec.js';
import type { Update } from '../../updates/update.js';
import type { MethodTrial } from './method-trial.js';
import { driftingStream, MINUTE, sampleStream, START_MS } from './sample-stream.js';

function ensure(holds: boolean, problem: string): void {
  if (!holds) throw new Error(problem);
}

/** Where two values first differ, and how. */
function differenceOf(a: unknown, b: unknown, path: string): string {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b)
    return `${path} is ${String(a)} against ${String(b)}`;
  const [ours, theirs] = [a, b] as Record<string, unknown>[];
  const key = Object.keys({ ...ours, ...theirs }).find(
    (each) => !isDeepStrictEqual(ours[each], theirs[each]),
  );
  return key === undefined
    ? `${path} is of another type`
    : differenceOf(ours[key], theirs[key], `${path}.${key}`);
}

function ensureSame(a: unknown, b: unknown, name: string, advice: string): void {
  if (!isDeepStrictEqual(a, b)) throw new Error(`${differenceOf(a, b, name)}. ${advice}`);
}

const bytesOf = (summary: Summary): Uint8Array => Uint8Array.from(summary.snapshot());

function numbersIn(value: unknown): number[] {
  if (typeof value === 'number') return [value];
  return typeof value === 'object' && value ? Object.values(value).flatMap(numbersIn) : [];
}

function ensureFinite(updates: Update[]): void {
  ensure(
    numbersIn(updates).every(Number.isFinite),
    'An update holds NaN or an infinite number. Look for a division by zero.',
  );
}

export const METHOD_CHECKS = {
  'the same readings give the same updates': async (trial) => {
    const readings = driftingStream();
    const advice = 'Draw random numbers only from context.random or the seed of the pane, and read no clock.';
    ensureSame(await trial.run(readings), await trial.run(readings), 'updates', advice);
  },

  'batching changes nothing': async (trial) => {
    const advice = 'add must give the same summary however its rows are split over calls.';
    const readings = driftingStream();
    const whole = await trial.run(readings, { partitions: 2 });
    for (const batch of [7, 1000])
      ensureSame(await trial.run(readings, { partitions: 2, batch }), whole, 'updates', advice);

    const some = readings.slice(0, 600);
    const [inRuns, columns] = [trial.summarize([]), trial.columnsOf(some)];
    for (let from = 0; from < some.length; from += 200) inRuns.add(columns, from, from + 200);
    ensureSame(
      bytesOf(inRuns),
      bytesOf(trial.summarize(some)),
      'snapshot',
      `${advice} It takes only the rows from "from" up to "to".`,
    );
  },

  'a summary keeps none of the arrays that it is given': (trial) => {
    const [summary, columns] = [trial.summarize([]), trial.columnsOf(sampleStream({ minutes: 1 }))];
    summary.add(columns, 0, columns.timesMs.length);
    const before = bytesOf(summary);
    for (const numbers of [columns.coordinates, columns.timesMs]) numbers.fill(-1);
    for (const names of [columns.devices, columns.attributes]) names?.fill('other');
    ensureSame(
      bytesOf(summary),
      before,
      'snapshot',
      'The arrays of Readings are reused, so add must copy what it keeps.',
    );
  },

  'restoring and continuing equals never stopping, with readings out of order': async (trial) => {
    const jumbled = driftingStream().map((reading, at) => ({
      ...reading,
      t: reading.t - (at % 5) * 2000,
      site: `s${at % 3}`,
    }));
    const more = { window: { every: '1m', grace: '10s' }, groupBy: 'site' };
    const unbroken = await trial.run(jumbled, { partitions: 2 }, more);
    ensureSame(
      sumBy(unbroken, ({ count }) => count ?? 0),
      jumbled.length,
      'the count',
      'Every reading must be in a window.',
    );
    const broken = await trial.run(jumbled, { partitions: 2, batch: 211, restarts: true }, more);
    ensureSame(
      broken,
      unbroken,
      'updates',
      'snapshot must hold all of a summary, and restore must read all of it back.',
    );
  },

  'solving, carrying and being merged do not alter a summary': async (trial) => {
    const summary = trial.summarize(sampleStream({ minutes: 1 }));
    const before = bytesOf(summary);
    const solution = structuredClone(await trial.solve(summary));
    ensureSame(bytesOf(summary), before, 'snapshot', 'solve must not change the summary.');
    summary.carry?.();
    ensureSame(bytesOf(summary), before, 'snapshot', 'carry must not change the summary.');
    const other = trial.restore(summary.snapshot());
    ensureSame(
      bytesOf(other),
      before,
      'snapshot',
      'A restored summary must give the snapshot that it came from.',
    );
    other.merge(summary);
    ensureSame(bytesOf(summary), before, 'snapshot', 'merge must not change the summary that it takes in.');
    ensureSame(
      structuredClone(await trial.solve(summary)),
      solution,
      'solution',
      'Solving again must give the same.',
    );
  },

  'merging conserves weight': async (trial) => {
    const readings = sampleStream();
    const summary = trial.summarize(readings.slice(0, 3000));
    summary.merge(trial.summarize(readings.slice(3000)));
    const { clusters, details } = await trial.solve(summary);
    const weight = sumOf(Float64Array.from(clusters.weights)) / (1 - (details?.noiseShare ?? 0));
    ensure(
      Math.abs(weight - readings.length) < 5e-7,
      `The clusters of ${readings.length} readings weigh ${weight}. A method that leaves readings out gives their share as details.noiseShare.`,
    );
  },

  'one or two distinct readings give only finite numbers': async (trial) => {
    for (const distinct of [1, 2]) {
      const readings = sampleStream().map((reading, at) => ({ ...reading, x: 20 * (at % distinct), y: 0.1 }));
      ensureFinite(await trial.run(readings, { partitions: 3 }));
    }
  },

  'a single reading, and a gap of a year, give only finite numbers': async (trial) => {
    const readings = sampleStream();
    const later = readings.map((reading) => ({ ...reading, t: reading.t + 365 * 86_400_000 }));
    ensureFinite(await trial.run([{ ...readings[0], t: START_MS - MINUTE }, ...readings, ...later]));
  },

  'a snapshot that is cut short is refused': (trial) => {
    const snapshot = bytesOf(trial.summarize(sampleStream({ minutes: 1 })));
    for (const length of [snapshot.length - 1, (snapshot.length >> 1) | 1]) {
      try {
        trial.restore(snapshot.slice(0, length));
      } catch {
        continue;
      }
      ensure(
        false,
        `restore took the first ${length} of ${snapshot.length} bytes. It must throw on damaged ones.`,
      );
    }
  },

  'its updates survive JSON and Avro': async (trial) => {
    const advice =
      'A solution may hold only finite numbers, no negative zero, and the types that Solution names.';
    for (const update of await trial.run(driftingStream())) {
      for (const codec of [updateCodec('json'), updateCodec('avro')])
        ensureSame(codec.decode(codec.encode(update)), update, 'update', advice);
    }
  },
} satisfies Record<string, (trial: MethodTrial) => void | Promise<void>>;

export type CheckName = keyof typeof METHOD_CHECKS;
