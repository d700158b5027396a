import assert from 'node:assert/strict';
import { sumBy } from '../../../common/sum-by.js';
import { Space } from '../../../operators/core/geometry/space.js';
import { locationRandomiser, positionOfCells } from '../../../operators/methods/ldp-location/mechanism.js';
import { type LocationParameters, readCells } from '../../../operators/methods/ldp-location/parameters.js';
import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { unitSpace } from '../../../tools/simulation/local-simulation.js';
import { SeededFleet } from '../../../tools/simulation/seeded-fleet.js';
import { printTable, type Suite } from '../../measure/harness.js';

const [DEVICES, TRACK_LENGTH, RUNS] = [100_000, 100, 10];
const EPSILONS = [2, 4, 6, 8, 10];
const EXPECTED_MISSES = {
  coordinates: [0.392, 0.279, 0.191, 0.125, 0.079],
  direction: [0.36, 0.257, 0.179, 0.128, 0.095],
  chained: [0.452, 0.328, 0.232, 0.167, 0.125],
};
const CENTRES = [
  [0.25, 0.25],
  [0.75, 0.3],
  [0.5, 0.75],
];

/** Between uniform positions and their reports. Chains start in the corner, as the thesis's do. */
function meanMiss(mechanism: string, epsilon: number, sides: number[]): number {
  const space = new Space(sides.map((side) => ({ type: 'linear', range: [0, side] })));
  const start = mechanism === 'chained' && { reference: [1e-9, 1e-9] };
  const options = { method: 'ldp-location', mechanism, epsilon, tracks: true, ...start };
  const plan = new SeededFleet(options, space).planned[0] as LocationParameters;
  const [residual, coins] = [locationRandomiser(plan).residual!, seededCoins(`${mechanism} ${epsilon}`)];
  const track = new Float64Array(residual.length);
  let miss = 0;
  for (let at = 0; at < DEVICES; at++) {
    if (at % TRACK_LENGTH === 0) track.fill(0);
    const point = Float64Array.of(coins.uniform(), coins.uniform());
    const [a, b] = positionOfCells(plan, readCells(residual.randomise(track, point, coins)));
    miss += Math.hypot(sides[0] * (a - point[0]), sides[1] * (b - point[1]));
  }
  return miss / DEVICES;
}

function singlePositions(): void {
  const missesOf = (mechanism: string, sides: number[]): number[] =>
    EPSILONS.map((epsilon) => meanMiss(mechanism, epsilon, sides));
  const square = Object.entries(EXPECTED_MISSES).map(([mechanism, expected]) => {
    const misses = missesOf(mechanism, [1, 1]);
    assert(
      misses.every((miss, at) => Math.abs(miss / expected[at] - 1) < 0.02),
      `${mechanism}: ${misses.join()}`,
    );
    return misses;
  });
  printTable(
    ['mean miss', ...EPSILONS.map((epsilon) => `epsilon ${epsilon}`)],
    Object.keys(EXPECTED_MISSES).map((mechanism, at) => [
      mechanism,
      ...square[at].map((miss) => miss.toFixed(3)),
    ]),
  );
  const ratio = (top: number[], bottom: number[]): string =>
    (sumBy(top, Number) / sumBy(bottom, Number)).toFixed(2);
  printTable(
    ['coordinates over chained', 'ratio'],
    [
      ['1 by 1', ratio(square[0], square[2])],
      ['2 by 10', ratio(missesOf('coordinates', [2, 10]), missesOf('chained', [2, 10]))],
    ],
  );
}

async function hotSpots(): Promise<void> {
  const noise = seededCoins('spots').normals(new Float64Array(2 * DEVICES));
  const rows = noise.map((own, at) => CENTRES[(at >> 1) % 3][at % 2] + 0.04 * own);
  const table = [];
  for (const mechanism of ['coordinates', 'direction']) {
    const fleet = new SeededFleet({ method: 'ldp-location', mechanism, epsilon: 4, k: 3 }, unitSpace(2));
    const [misses, before] = [[] as number[], process.cpuUsage()];
    for (let run = 0; run < RUNS; run++) {
      const { centres } = (await fleet.window(rows)).clusters;
      const missOf = ([a, b]: number[]): number =>
        Math.min(...[0, 2, 4].map((at) => Math.hypot(centres[at] - a, centres[at + 1] - b)));
      misses.push(Math.max(...CENTRES.map(missOf)));
    }
    assert(Math.max(...misses) < 0.01, `${mechanism}: ${misses.join()}`);
    const seconds = process.cpuUsage(before).user / 1e6 / RUNS;
    table.push([
      mechanism,
      (sumBy(misses, Number) / RUNS).toFixed(4),
      Math.max(...misses).toFixed(4),
      seconds.toFixed(2),
    ]);
  }
  printTable(['worst of three hot spots', 'mean of runs', 'worst run', 'CPU seconds a window'], table);
}

export const suite: Suite = {
  title: `ldp-location on ${DEVICES} synthetic positions: single reports and hot spots. Fails if a figure is off`,
  isLong: true,
  async run() {
    singlePositions();
    await hotSpots();
  },
};
