import { centresOf, runRows } from '../../../tools/simulation/run-rows.js';
import { plainCost } from '../../../tools/simulation/synthetic.js';
import { type SensorStream, sensorStreams } from '../../data/sensor-streams.js';
import { printTable, runPythonPeer, type Suite, writeFloats } from '../../measure/harness.js';

/** The peers share one environment, and the C++ BICO needs numpy 1, which later releases of River refuse. */
const RIVER = ['numpy==1.26.4', 'river==0.22.0'];
type Setting = [operator: Record<string, unknown>, window: Record<string, unknown>];

const WHOLE = { every: '1m' };
/** River learns reading by reading. Panes of a twelfth of the window let forgetful weigh its end more, too. */
const GRID = ['5s', '15s', '1m', '4m'].flatMap((halfLife) =>
  ['5s', '1m'].map((every): Setting => [{ method: 'forgetful', halfLife }, { every }]),
);
const OURS: Record<string, Setting[]> = {
  'forgetful, default': [[{ method: 'forgetful' }, WHOLE]],
  'forgetful, best of a grid': GRID,
  'bico, tumbling': [[{ method: 'bico' }, WHOLE]],
  'bico, cumulative': [[{ method: 'bico' }, { ...WHOLE, size: 'all' }]],
};

type RiverResults = Record<string, { cost: number; settings: Record<string, number> }>;

async function errorsOn({ name, k, dims, rows, windows }: SensorStream): Promise<Map<string, number>> {
  const ends = windows.flatMap((window, row) => (window === windows[row + 1] ? [] : [row + 1]));
  const scored = windows.length - ends[0];
  const errors = new Map<string, number>();
  // Each window is played as one minute, with its readings evenly spread and the last at its very end.
  const timesMs = ends.flatMap((end, at) => {
    const [start, startMs] = [ends[at - 1] ?? 0, windows[end - 1] * 60_000];
    return Array.from(
      { length: end - start },
      (_, row) => startMs + Math.ceil((60_000 * (row + 1)) / (end - start)) - 1,
    );
  });
  async function errorWith([operator, window]: Setting): Promise<number> {
    const updates = await runRows(rows, dims, {
      operator: { ...operator, k },
      window,
      timeMsOf: (row) => timesMs[row],
    });
    const byEnd = new Map(
      updates.map((update) => [Date.parse(update.window!.end) / 60_000, centresOf(update)]),
    );
    let cost = 0;
    for (let at = 1; at < ends.length; at++) {
      const centres = byEnd.get(windows[ends[at - 1] - 1] + 1)!;
      cost += plainCost(rows.subarray(ends[at - 1] * dims, ends[at] * dims), dims, centres);
    }
    return cost / scored;
  }
  for (const [label, settings] of Object.entries(OURS)) {
    const found: number[] = [];
    for (const setting of settings) found.push(await errorWith(setting));
    errors.set(label, Math.min(...found));
    if (settings.length > 1)
      console.log(`${name}: ${label} ${JSON.stringify(settings[found.indexOf(Math.min(...found))])}`);
  }
  const files = [writeFloats('rows', rows), writeFloats('ends', Float64Array.from(ends))];
  const river = runPythonPeer<RiverResults>('river_next_window.py', RIVER, [...files, dims, k]);
  for (const [model, { cost, settings }] of Object.entries(river)) {
    errors.set(`River ${model}`, cost / scored);
    console.log(`${name}: best ${model} ${JSON.stringify(settings)}`);
  }
  // The run is long, so each stream's figures are shown as they come.
  console.log(`${name}: ${[...errors].map(([label, error]) => `${label} ${error.toFixed(3)}`).join('; ')}`);
  return errors;
}

export const suite: Suite = {
  title: "mean squared distance from a reading to the centroids of the window before, beside River's best",
  needsData: true,
  isLong: true,
  async run({ dataFolder }) {
    const streams = sensorStreams(dataFolder!);
    const columns: Map<string, number>[] = [];
    for (const stream of streams) columns.push(await errorsOn(stream));
    printTable(
      ['', ...streams.map(({ name }) => name)],
      [...columns[0].keys()].map((label) => [
        label,
        ...columns.map((errors) => errors.get(label)!.toFixed(3)),
      ]),
    );
  },
};
