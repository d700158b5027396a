// The data are scikit-learn's, centred and scaled as in the PE-means paper.
import { readFileSync } from 'node:fs';
import { squaredDistance } from '../../../operators/core/geometry/points.js';
import { seededRandom } from '../../../operators/core/random.js';
import { withinRadius } from '../../../operators/methods/dp-kmeans/ball.js';
import { evolutionMechanism } from '../../../operators/methods/dp-kmeans/evolution.js';
import { populationOf } from '../../../operators/methods/dp-kmeans/population.js';
import { coordinateMedians } from '../../../operators/methods/dp-kmeans/tree/medians.js';
import {
  briefFor,
  type Data,
  exactCost,
  fitted,
  privateCosts,
  seededCurator,
  type Trial,
} from '../../../tools/simulation/central-simulation.js';
import { median, plainCost } from '../../../tools/simulation/synthetic.js';
import { printTable, runPythonPeer, scratchPath, type Suite } from '../../measure/harness.js';

/** count,dims,k | settings | runs | the highest median that passes, where there is a mark. */
const RATIOS: [string, Omit<Trial, 'k'>, number, number?][] = [
  ['20000,2,16', { algorithm: 'grid' }, 30, 1.08],
  ['2000,2,4', { algorithm: 'grid' }, 30, 1.08],
  ['20000,4,16', { algorithm: 'grid' }, 5],
  ['20000,4,16', { algorithm: 'hybrid' }, 5],
  ['20000,4,16', { algorithm: 'lloyd', form: 'plain' }, 30],
  ['20000,4,16', { algorithm: 'lloyd' }, 30],
  ['20000,4,16', { algorithm: 'tree', shape: 'ball' }, 15, 1.1],
  ['20000,16,16', { algorithm: 'tree', shape: 'ball' }, 15, 1.15],
  ['20000,64,4', { algorithm: 'tree', shape: 'ball' }, 15, 1.05],
  ['2000,16,16', { algorithm: 'tree', shape: 'ball' }, 15],
  ['20000,2,16', { algorithm: 'tree', shape: 'ball', cover: true }, 5],
  ['20000,64,4', { algorithm: 'evolution', shape: 'ball' }, 1],
  ['20000,64,16', { algorithm: 'evolution', shape: 'ball' }, 1],
  ['100000,2,5', { algorithm: 'coreset', reweight: false }, 5, 1.15],
  ['100000,2,5', { algorithm: 'coreset' }, 5, 1.05],
];
/** Table I of the PE-means paper: data | k | runs | the least and the most area that passes. */
const AREAS: [string, number, number, number, number][] = [
  ['iris', 3, 100, 0.25, 0.34],
  ['20000,4,4', 4, 1, 0, 0.08],
  ['20000,4,16', 16, 1, 0, 0.048],
];
const AREA_EPSILONS = [0.25, 0.5, 1, 2, 4];

function load(name: string, shape: Trial['shape'] = 'box'): Data {
  const rows = new Float64Array(new Uint8Array(readFileSync(scratchPath(name))).buffer);
  return fitted({ rows, dims: Number(name.split(',')[1] ?? 4) }, shape);
}

/** Under the curve of the mean squared distance against epsilon. */
async function areaOf({ rows, dims }: Data, k: number, runs: number): Promise<number> {
  const count = rows.length / dims;
  const losses: number[] = [];
  for (const epsilon of AREA_EPSILONS) {
    const brief = briefFor({ algorithm: 'evolution', k, epsilon, delta: count ** -1.1 }, dims, count);
    let total = 0;
    for (let run = 0; run < runs; run++) {
      // On few points the first candidates matter, and the paper draws them anew for every run.
      const mechanism = withinRadius(1, evolutionMechanism(brief, run > 0 ? `packing ${run}` : undefined));
      const { centres } = await mechanism.run(
        populationOf(rows, dims),
        seededCurator(run),
        seededRandom(`run ${run}`),
      );
      total += plainCost(rows, dims, centres);
    }
    losses.push(total / runs / count);
  }
  return losses
    .slice(1)
    .reduce(
      (area, loss, at) => area + ((loss + losses[at]) / 2) * (AREA_EPSILONS[at + 1] - AREA_EPSILONS[at]),
      0,
    );
}

/** The k-median cost of the private lift over that of the exact coordinate medians, given the nearest seed as label. */
function medianLiftRatio({ rows, dims }: Data, k: number): number {
  const count = rows.length / dims;
  const seeds: number[] = [];
  // Blobs of 16 features lie much further apart than they are wide.
  const labels = Int32Array.from({ length: count }, (_, row) => {
    const label = seeds.findIndex((seed) => squaredDistance(rows, row, rows, seed, dims) < 0.15);
    return label >= 0 ? label : seeds.push(row) - 1;
  });
  if (seeds.length !== k) throw new Error(`Found ${seeds.length} blobs, not ${k}.`);
  const exact = Float64Array.from({ length: k * dims }, (_, at) =>
    median(
      [...labels.keys()]
        .filter((row) => labels[row] === Math.floor(at / dims))
        .map((row) => rows[row * dims + (at % dims)]),
    ),
  );
  const rho = briefFor({ algorithm: 'tree', k }, dims, count).budget.rho / 4;
  const noisy = coordinateMedians(populationOf(rows, dims), [labels, k], rho, seededCurator('lift'));
  const costOf = (centres: Float64Array): number =>
    labels.reduce((sum, label, row) => sum + Math.sqrt(squaredDistance(rows, row, centres, label, dims)), 0);
  return costOf(noisy) / costOf(exact);
}

export const suite: Suite = {
  title: "dp-kmeans on scikit-learn's blobs and iris, at epsilon 1 unless an area is taken",
  isLong: true,
  async run() {
    const shapes = new Set([...RATIOS, ...AREAS].map(([name]) => name).filter((name) => name !== 'iris'));
    runPythonPeer('sklearn_rows.py', ['scikit-learn'], [scratchPath(''), ...shapes]);
    const results: [string, number, number, number][] = [];
    for (const [name, settings, runs, most = Infinity] of RATIOS) {
      const [data, k] = [load(name, settings.shape), Number(name.split(',')[2])];
      const ratio = median(await privateCosts(data, { ...settings, k }, runs)) / (await exactCost(data, k));
      results.push([`cost ratio, ${name}, ${JSON.stringify(settings)}`, ratio, 0, most]);
    }
    for (const [name, k, runs, least, most] of AREAS)
      results.push([`area, ${name}, evolution`, await areaOf(load(name, 'ball'), k, runs), least, most]);
    results.push(['median lift, 20000,16,16', medianLiftRatio(load('20000,16,16', 'ball'), 16), 0, 1.01]);
    printTable(
      ['', 'measured', 'at most'],
      results.map(([what, value, , most]) => [what, value.toFixed(4), most < Infinity ? most : '']),
    );
    const missed = results.filter(([, value, least, most]) => !(value >= least && value <= most));
    if (missed.length > 0) throw new Error(`Missed: ${missed.map(([what]) => what).join('; ')}.`);
  },
};
