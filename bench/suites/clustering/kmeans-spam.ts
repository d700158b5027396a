// Table 2 of Bahmani, Moseley, Vattani, Kumar and Vassilvitskii, "Scalable K-Means++", 2012.
import { Space } from '../../../operators/core/geometry/space.js';
import { lloydInTeam } from '../../../operators/core/kmeans-solver/lloyd.js';
import { seedInParallel } from '../../../operators/core/kmeans-solver/parallel-seeding.js';
import { PointTeam } from '../../../operators/core/kmeans-solver/point-team.js';
import { seedPlusPlus } from '../../../operators/core/kmeans-solver/seeding.js';
import { type Random, seededRandom } from '../../../operators/core/random.js';
import { centresOf, runRows } from '../../../tools/simulation/run-rows.js';
import { median, plainCost } from '../../../tools/simulation/synthetic.js';
import { readDataLines } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

/** The paper counts the class label as a column. */
const DIMS = 58;
const KS = [20, 50, 100];
const SEEDS = Array.from({ length: 11 }, (_, at) => at + 1);
const TARGETS = [234, 66, 24];
const ALLOWANCE = 1.05;
const space = Space.plain(DIMS);

type Seeder = (team: PointTeam, k: number, random: Random) => Float64Array | Promise<Float64Array>;

const parallel =
  (drawsPerCluster: number): Seeder =>
  (team, k, random) =>
    seedInParallel(team, k, space, random, { rounds: 5, drawsPerCluster });

const SEEDERS: { name: string; seed: Seeder; paper: string[] }[] = [
  {
    name: 'plain k-means++',
    seed: (team, k, random) => seedPlusPlus(team.whole(), k, random, 1),
    paper: ['460, 233', '110, 68', '40, 24'],
  },
  { name: 'k-means||, l = k/2', seed: parallel(0.5), paper: ['310, 241', '82, 65', '29, 23'] },
  { name: 'k-means||, l = 2k', seed: parallel(2), paper: ['260, 234', '69, 66', '24, 24'] },
];

export const suite: Suite = {
  title: 'cost / 1e5 on Spam after seeding and after Lloyd, median of 11 runs, beside the paper',
  needsData: true,
  async run({ dataFolder }) {
    const cells = readDataLines(dataFolder!, 'benchmarks/spambase.data').map((line) =>
      line.split(',').map(Number),
    );
    const rows = Float64Array.from(
      cells.filter((row) => row.length === DIMS && row.every(Number.isFinite)).flat(),
    );
    const points = { dims: DIMS, coordinates: rows, weights: new Float64Array(rows.length / DIMS).fill(1) };
    const medianCost = (runs: ArrayLike<number>[]): number =>
      median(runs.map((centres) => plainCost(rows, DIMS, centres))) / 1e5;

    const table: string[][] = [];
    for (const { name, seed, paper } of SEEDERS) {
      const line = [name];
      for (const [at, k] of KS.entries()) {
        const [seeded, final]: Float64Array[][] = [[], []];
        await PointTeam.with(points, { k, threads: 1 }, async (team) => {
          for (const run of SEEDS) {
            seeded.push(await seed(team, k, seededRandom(String(run))));
            final.push((await lloydInTeam(team, seeded.at(-1)!, space)).centres);
          }
        });
        line.push(`${medianCost(seeded).toFixed(1)}, ${medianCost(final).toFixed(1)} (${paper[at]})`);
      }
      table.push(line);
    }

    const line = ['the method, k-means||'];
    for (const [at, k] of KS.entries()) {
      const published: number[][] = [];
      for (const seed of SEEDS) {
        const [update] = await runRows(rows, DIMS, {
          operator: { method: 'kmeans', k, seeding: 'k-means||' },
          seed,
        });
        published.push(centresOf(update));
      }
      const cost = medianCost(published);
      line.push(`${cost.toFixed(1)}${cost > ALLOWANCE * TARGETS[at] ? ' MISS' : ''}`);
    }
    printTable([`${points.weights.length} rows`, ...KS.map((k) => `k = ${k} (paper)`)], [...table, line]);
  },
};
