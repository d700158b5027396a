import { gaussian, seededRandom } from '../../../operators/core/random.js';
import { contest, type Contestant, Field, printStandings } from '../../measure/contest.js';
import type { Suite } from '../../measure/harness.js';

const PEAKS = 50;
const COUNT = 1_000_000;
const RIVER_COUNT = 4000;
const MOA_COUNT = 15_000;
const INPUTS = [
  { dims: 2, noiseShare: 0.1, radius: 3 },
  { dims: 8, noiseShare: 0.1, radius: 4.5 },
];

/** Unit Gaussians on a 10 by 5 grid of spacing 15 in the first two axes, in a box of uniform noise. */
function grid(dims: number, noiseShare: number): Float64Array {
  const random = seededRandom('grid');
  const rows = new Float64Array(COUNT * dims);
  for (let row = 0; row < COUNT; row++) {
    const isNoise = random() < noiseShare;
    const peak = Math.floor(random() * PEAKS);
    for (let axis = 0; axis < dims; axis++) {
      const [cell, cells] = [
        [peak % 10, 10],
        [Math.floor(peak / 10), 5],
      ][axis] ?? [0, 1];
      rows[row * dims + axis] = isNoise ? 15 * ((cells + 1) * random() - 1) : 15 * cell + gaussian(random);
    }
  }
  return rows;
}

/** A slow peer gets the first rows only, and its times are scaled up to all of them. */
function scaled(contestant: Contestant, count: number): Contestant {
  return async (round) => {
    const { cpuSeconds, wallSeconds, peakMb } = await contestant(round);
    return { cpuSeconds: (cpuSeconds * COUNT) / count, wallSeconds: (wallSeconds * COUNT) / count, peakMb };
  };
}

export const suite: Suite = {
  title: `mean-shift ingesting a million readings with ${PEAKS} peaks, beside bico, River and MOA`,
  async run() {
    for (const { dims, noiseShare, radius } of INPUTS) {
      const rows = grid(dims, noiseShare);
      const field = new Field(rows, dims);
      const forRiver = new Field(rows.subarray(0, RIVER_COUNT * dims), dims, 'river');
      const river = (name: string): Contestant =>
        scaled(forRiver.python('river_density.py', ['river'], name, radius), RIVER_COUNT);
      // MOA takes no epsilon above 1.
      const shrunk = rows.slice(0, MOA_COUNT * dims).map((value) => value / radius);
      const standings = await contest({
        'mean-shift': field.ours({ method: 'mean-shift', radius }, 'adding'),
        [`bico, k = ${PEAKS}`]: field.ours({ method: 'bico', k: PEAKS }, 'adding'),
        'River DBSTREAM': river('DBSTREAM'),
        'River DenStream': river('DenStream'),
        'MOA DenStream': scaled(new Field(shrunk, dims, 'moa').moa('DenStream', 1), MOA_COUNT),
      });
      printStandings(`d = ${dims}, noise ${noiseShare}, radius ${radius}`, standings);
    }
  },
};
