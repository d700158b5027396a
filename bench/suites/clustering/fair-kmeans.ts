import assert from 'node:assert/strict';
import type { Messages } from '../../../connectors/formats/rows.js';
import { seededRandom } from '../../../operators/core/random.js';
import { fairTrial, meetsTargets } from '../../../tools/simulation/fair-checks.js';
import { labelAll } from '../../../tools/simulation/fair-data.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { EmbeddedDriver } from '../../../topology/embedded/embedded-driver.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import type { Update } from '../../../topology/updates/update.js';
import { readDataLines } from '../../data/datasets.js';
import { printTable, runPythonPeer, type Suite, writeFloats } from '../../measure/harness.js';

/** The features, then the attribute. */
type Row = (number | string)[];

const NUMERIC_FIELDS = [1, 3, 5, 11, 12, 13];
const ATTRIBUTE_FIELDS = { sex: 10, race: 9 };
/** The peer takes minutes on a few thousand. */
const PER_SEX = 200;

const cpuNow = (): number => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const span = (bounds: readonly number[]): string => bounds.map((bound) => bound.toFixed(3)).join(' to ');

/** Runs the product's stages. The seconds are CPU time: in all, and for merging and solving alone. */
async function runFair(
  partitions: Row[][],
  options: object,
): Promise<{ update: Update; seconds: number; solveSeconds: number }> {
  const dims = partitions[0][0].length - 1;
  const features = Array.from({ length: dims }, (_, at) => at + 1);
  const operator = { method: 'fair-kmeans', attribute: dims + 1, ...options };
  const job = compile(definePipeline({ source: { file: 'rows' }, features, operator }));
  const started = cpuNow();
  const driver = new EmbeddedDriver(job, { partitions: partitions.length });
  partitions.forEach((rows, partition) => {
    const messages: Messages = {
      count: rows.length,
      decode: (index, sink) => sink.row(rows[index]),
      timestampMs: () => NaN,
      origin: (line) => ({ line }),
      key: () => null,
      value: () => null,
    };
    driver.process(messages, partition);
  });
  driver.finish();
  const summarised = cpuNow();
  const updates: Update[] = [];
  for await (const result of driver.drain()) if (result.type === 'update') updates.push(result.update);
  driver.dispose();
  return { update: updates[0], seconds: cpuNow() - started, solveSeconds: cpuNow() - summarised };
}

/** The six numeric fields, each scaled to unit width. */
function adult(folder: string, attribute: keyof typeof ATTRIBUTE_FIELDS): Row[] {
  const lines = readDataLines(folder, 'adult/adult-train.csv.gz')
    .filter(Boolean)
    .map((line) => line.split(', '));
  const columns = NUMERIC_FIELDS.map((field) => {
    const values = lines.map((cells) => Number(cells[field - 1]));
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => (value - low) / (high - low));
  });
  return lines.map((cells, row) => [
    ...columns.map((column) => column[row]),
    cells[ATTRIBUTE_FIELDS[attribute] - 1],
  ]);
}

const byValue = (rows: Row[]): Row[][] =>
  [...new Set(rows.map((row) => row.at(-1)))].map((value) => rows.filter((row) => row.at(-1) === value));

async function shares(folder: string): Promise<void> {
  const table: string[][] = [];
  for (const attribute of ['sex', 'race'] as const) {
    const rows = adult(folder, attribute);
    for (const partitions of [[rows], byValue(rows)]) {
      const { update, solveSeconds } = await runFair(partitions, { k: 10 });
      const { lowestBalance, highestBalance, priceOfFairness } = update.details;
      const reached: (readonly number[])[] = [];
      for (const way of ['nearest', 'assign', 'assignAll'] as const)
        reached.push((await labelAll(update, rows, way)).balance);
      assert(lowestBalance >= 0.8 && highestBalance <= 1.25 && reached[0][0] < 0.8);
      table.push([
        ...[
          attribute,
          String(partitions.length),
          span([lowestBalance, highestBalance]),
          ...reached.map(span),
        ],
        ...[priceOfFairness.toFixed(3), solveSeconds.toFixed(2)],
      ]);
    }
  }
  printTable(
    ['Adult by', 'partitions', 'published', 'nearest', 'assign', 'assignAll', 'price', 'solve s'],
    table,
  );
}

async function besidePeer(folder: string): Promise<void> {
  const [men, women] = byValue(adult(folder, 'sex'));
  const rows = men.slice(0, PER_SEX).flatMap((row, at) => [row, women[at]]);
  const file = writeFloats('rows', Float64Array.from(rows.flatMap((row) => row.slice(0, -1).map(Number))));
  const table: (string | number)[][] = [];
  for (const k of [2, 5, 10]) {
    const { update, seconds } = await runFair([rows], { k, balance: [1, 1] });
    const { balance, cost } = await labelAll(update, rows, 'assignAll');
    assert.deepEqual(balance, [1, 1]);
    const peer = runPythonPeer<{ seconds: number; cost: number }>(
      'fair_kmeans_peer.py',
      ['fair-kmeans'],
      [file, NUMERIC_FIELDS.length, k],
    );
    const isMiss = cost > 1.02 * peer.cost || seconds > peer.seconds;
    table.push([
      k,
      (cost / peer.cost).toFixed(4),
      seconds.toFixed(2),
      peer.seconds.toFixed(2),
      isMiss ? 'MISS' : '',
    ]);
  }
  printTable([`${2 * PER_SEX} of Adult, k`, 'cost ratio', 'CPU s', 'PyPI CPU s', ''], table);
}

/** Full coresets of five colours that keep largely apart, so that much of the weight has to move. */
async function hardSolve(): Promise<void> {
  const random = seededRandom('colours');
  const coordinates = mixture(100_000, 6, 10, 1, 3);
  const rows = Array.from({ length: 100_000 }, (_, row): Row => {
    const point = [...coordinates.subarray(6 * row, 6 * row + 6)];
    return [...point, Math.floor(5 * random() ** Math.exp(point[0] / 3))];
  });
  const table: string[][] = [];
  for (const balance of [
    [0.8, 1.25],
    [1, 1],
  ]) {
    const { update, solveSeconds } = await runFair([rows], { k: 10, balance });
    table.push([
      span(balance),
      update.details.priceOfFairness.toFixed(3),
      solveSeconds.toFixed(2),
      solveSeconds > 5 ? 'MISS' : '',
    ]);
  }
  printTable(['five colours, k = 10', 'price', 'solve CPU s', ''], table);
}

async function skewed(): Promise<void> {
  const trials: Record<string, number>[] = [];
  for (const seed of [1, 2, 3, 4, 5]) trials.push(await fairTrial(seed));
  const rows = Object.keys(trials[0]).map((name) => {
    const ratios = trials.map((trial) => trial[name]);
    return [name, span([Math.min(...ratios), Math.max(...ratios)])];
  });
  printTable(['skewed blobs, five seeds', 'cost over fair k-means++ on all points'], rows);
  assert(trials.every(meetsTargets));
}

export const suite: Suite = {
  title: "its solvers and coresets, Adult's shares, and cost and time beside PyPI fair-kmeans",
  async run({ dataFolder }) {
    await hardSolve();
    if (dataFolder) await shares(dataFolder);
    if (dataFolder) await besidePeer(dataFolder);
    await skewed();
  },
};
