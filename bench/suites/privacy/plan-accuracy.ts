import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { sumBy } from '../../../common/sum-by.js';
import { seededRandom } from '../../../operators/core/random.js';
import { runFile } from '../../../topology/embedded/run-file.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { planPrivacy } from '../../../topology/tooling/planner/plan-privacy.js';
import { loadDataset } from '../../data/datasets.js';
import { DELIVERED, type Ground } from '../../measure/delivered-error.js';
import { printTable, scratchPath, type Suite } from '../../measure/harness.js';

const [DEVICES, FLEETS] = [10_000, 80];

interface Trial {
  readonly operator: { method: string; epsilon: number } & Record<string, unknown>;
  /** Default: all. */
  readonly columns?: number[];
}

const PICKUPS = {
  name: 'pickups',
  sources: ['pickups'],
  ranges: [
    [40.6, 40.92],
    [-74.2, -73.76],
  ] as [number, number][],
};
const sized = { expectedCount: DEVICES };
const SETS: {
  name: string;
  sources: string[];
  sampled: number;
  ranges: [number, number][];
  trials: Trial[];
}[] = [
  {
    ...PICKUPS,
    // A few far pickups make up much of the cost, so 10,000 of them misjudge it by a tenth.
    sampled: 50_000,
    trials: [
      { operator: { method: 'dp-kmeans', epsilon: 0.5, k: 8, ...sized } },
      { operator: { method: 'ldp-kmeans', epsilon: 4, k: 8, ...sized } },
      { operator: { method: 'ldp-location', epsilon: 6, k: 8, resolution: 24 } },
    ],
  },
  {
    ...PICKUPS,
    sampled: 10_000,
    trials: [
      { operator: { method: 'ldp-location', epsilon: 6, resolution: 24 } },
      { operator: { method: 'ldp-mean', epsilon: 2 } },
      { operator: { method: 'ldp-histogram', epsilon: 2, estimator: 'unbiased' } },
      { operator: { method: 'ldp-joint', epsilon: 2, bins: 8 } },
    ],
  },
  {
    name: 'Beijing air',
    sources: ['beijing-changping', 'beijing-dongsi', 'beijing-huairou'],
    sampled: 10_000,
    // PM2.5, PM10, SO2, NO2, CO, O3, temperature, pressure, dew point, rain and wind.
    ranges: [
      [0, 500],
      [0, 600],
      [0, 200],
      [0, 250],
      [0, 8000],
      [0, 400],
      [-20, 45],
      [980, 1050],
      [-40, 30],
      [0, 20],
      [0, 12],
    ],
    trials: [
      { operator: { method: 'dp-kmeans', epsilon: 0.5, k: 5, ...sized }, columns: [0, 5, 6] },
      { operator: { method: 'ldp-kmeans', epsilon: 4, k: 5, ...sized }, columns: [0, 5, 6] },
      { operator: { method: 'ldp-mean', epsilon: 4 } },
      { operator: { method: 'ldp-histogram', epsilon: 4, bins: 8 }, columns: [0, 6] },
      { operator: { method: 'ldp-joint', epsilon: 4 }, columns: [0, 3, 5, 6] },
      {
        operator: { method: 'fedsel', epsilon: 4, expectedCount: 500, learningRate: 5 },
        columns: [5, 7, 8, 6],
      },
    ],
  },
];

/** The plan sees a sample of which no row is in any fleet. */
function split(
  rows: number[][],
  sampled: number,
): { sample: number[][]; rest: number[][]; fleets: number[][][] } {
  const random = seededRandom('plan accuracy');
  const shuffled = rows
    .map((row) => ({ row, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ row }) => row);
  const rest = shuffled.slice(sampled);
  const draw = (): number[][] =>
    Array.from({ length: DEVICES }, () => rest[Math.floor(random() * rest.length)]);
  return { sample: shuffled.slice(0, sampled), rest, fleets: Array.from({ length: FLEETS }, draw) };
}

export const suite: Suite = {
  title: `the error that privacy plan predicts from a sample, and that run delivers on ${FLEETS} fleets of ${DEVICES} other readings`,
  needsData: true,
  isLong: true,
  async run({ dataFolder }) {
    const ratios: number[] = [];
    for (const { name, sources, sampled, ranges, trials } of SETS) {
      const { sample, rest, fleets } = split(
        sources.flatMap((source) => {
          const { rows, dims } = loadDataset(dataFolder!, source);
          return Array.from({ length: rows.length / dims }, (_, row) => [
            ...rows.subarray(row * dims, (row + 1) * dims),
          ]);
        }),
        sampled,
      );
      const [header, samplePath, file] = [
        ranges.map((_, at) => `c${at}`).join(),
        scratchPath('sample.csv'),
        scratchPath('fleets.csv'),
      ];
      writeFileSync(samplePath, `${header}\n${sample.join('\n')}\n`);
      writeFileSync(
        file,
        `fleet,${header}\n${fleets.flatMap((rows, fleet) => rows.map((row) => `${fleet},${row.join()}\n`)).join('')}`,
      );

      const lines: (string | number)[][] = [];
      for (const { operator, columns = [...ranges.keys()] } of trials) {
        const pipeline = definePipeline({
          source: { file },
          features: columns.map((column) => ({ name: `c${column}`, range: ranges[column] })),
          groupBy: 'fleet',
          operator,
          privacy: { groups: [...fleets.keys()] },
        });
        const devices = operator.method === 'fedsel' ? undefined : DEVICES;
        const { measure, curve } = (
          await planPrivacy(pipeline, { sample: samplePath, devices, epsilons: [] })
        ).error;
        const ground: Ground = { ranges: columns.map((column) => ranges[column]), columns, population: rest };
        const lossOf = await DELIVERED[measure]!(ground, operator);
        const losses: number[] = [];
        for await (const update of runFile(pipeline))
          losses.push(lossOf(update, fleets[Number(update.group)]));
        const delivered = (sumBy(losses, Number) / FLEETS) ** (measure.startsWith('rms') ? 0.5 : 1);
        const [{ formula, simulated }] = curve;
        ratios.push(simulated! / delivered);
        const figures = [formula, simulated, delivered, ratios.at(-1)].map(
          (figure) => figure?.toPrecision(3) ?? '',
        );
        lines.push([operator.method, operator.epsilon, columns.length, measure, ...figures]);
      }
      printTable(
        [
          `${name}, ${sampled} sampled`,
          'epsilon',
          'features',
          'error',
          'formula',
          'simulated',
          'delivered',
          'ratio',
        ],
        lines,
      );
    }
    assert(
      ratios.every((ratio) => Math.abs(ratio - 1) <= 0.2),
      'A prediction is more than 20% off.',
    );
  },
};
