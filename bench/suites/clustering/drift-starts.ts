// The experiment of Bidaurrazaga, Pérez and Capó, section 4: every start gets the same previous and current
// centres, and plain Lloyd on raw batches. "privileged" is told of each drift and drops its past.
import { selectRows, sumOf, type WeightedPoints } from '../../../operators/core/geometry/points.js';
import { Space } from '../../../operators/core/geometry/space.js';
import { kMeans } from '../../../operators/core/kmeans-solver/k-means.js';
import { lloyd } from '../../../operators/core/kmeans-solver/lloyd.js';
import { withPointSet } from '../../../operators/core/kmeans-solver/point-set.js';
import { seededRandom } from '../../../operators/core/random.js';
import { joinPoints } from '../../../operators/methods/forgetful/join.js';
import { refit } from '../../../operators/methods/forgetful/refit.js';
import { INITS, quickCentres, startFrom, weighCentres } from '../../../operators/methods/forgetful/starts.js';
import { BATCH_ROWS, BATCHES_PER_CONCEPT, driftRows } from '../../../tools/simulation/drift.js';
import { median } from '../../../tools/simulation/synthetic.js';
import { loadDataset } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';

const DATA = ['pickups', 'air-quality', 'letter', 'room-occupancy'];
const [SAMPLE_ROWS, DRIFTS] = [4000, 3];
const BATCHES = [1, 2, 4, 10];
const MEASURES = {
  start: 'Decayed error at the start',
  end: 'Decayed error after Lloyd',
  concept: 'Error on the batches since the drift',
};

type Recorder = (measure: keyof typeof MEASURES, batch: number, costs: Record<string, number>) => void;

async function runCase(
  data: Float64Array,
  dims: number,
  k: number,
  drift: number,
  record: Recorder,
): Promise<void> {
  const options = { k, space: Space.plain(dims), random: seededRandom(`starts ${dims} ${k} ${drift}`) };
  const { space, random } = options;
  const sample = (rows: Float64Array, count: number): Float64Array =>
    selectRows(
      rows,
      dims,
      Array.from({ length: count }, () => Math.floor((random() * rows.length) / dims)),
    );
  const weigh = (coordinates: Float64Array, weight = 1): WeightedPoints => ({
    dims,
    coordinates,
    weights: new Float64Array(coordinates.length / dims).fill(weight),
  });
  // The paper's rule: the old concept is negligible halfway to the next drift.
  const decay = (0.01 / drift) ** (2 / BATCHES_PER_CONCEPT);
  const depth = Math.ceil(Math.log(0.001) / Math.log(decay));

  let rows = sample(data, SAMPLE_ROWS);
  const batches = Array.from({ length: depth }, () => sample(rows, BATCH_ROWS));
  let centres = (await kMeans(weigh(rows), options)).clusters.centres;
  for (let concept = 0; concept < DRIFTS; concept++) {
    rows = driftRows(rows, dims, (await kMeans(weigh(rows), options)).clusters.centres, drift, random);
    let privileged: Float64Array | undefined;
    for (let batch = 1; batch <= BATCHES_PER_CONCEPT; batch++) {
      batches.unshift(sample(rows, BATCH_ROWS));
      const [newest, ...past] = batches.slice(0, depth).map((each, age) => weigh(each, decay ** age));
      const previous = await weighCentres(centres, joinPoints(past));
      const current = await quickCentres(newest, options);
      const starts: Record<string, Float64Array> = {};
      for (const init of INITS) starts[init] = await startFrom(init, previous, current, options);
      const shipped = await refit(newest, past, 'hungarian', { ...options, warmStart: centres });
      const ends = { shipped: (centres = shipped.clusters.centres) } as Record<string, Float64Array>;

      const costs = (
        points: WeightedPoints,
        all: Record<string, Float64Array>,
      ): Promise<Record<string, number>> =>
        withPointSet(points, (set) =>
          Object.fromEntries(
            Object.entries(all).map(([name, each]) => [name, sumOf(set.assign(each, false).costs)]),
          ),
        );
      const decayed = joinPoints([newest, ...past]);
      await withPointSet(decayed, (set) =>
        INITS.forEach((init) => (ends[init] = lloyd(set, starts[init], space).centres)),
      );
      const sinceDrift = joinPoints(batches.slice(0, batch).map((each) => weigh(each)));
      privileged = await withPointSet(
        sinceDrift,
        (set) => lloyd(set, privileged ?? current.coordinates, space).centres,
      );
      record('start', batch, await costs(decayed, starts));
      record('end', batch, await costs(decayed, ends));
      record('concept', batch, await costs(sinceDrift, { ...ends, privileged }));
    }
  }
}

export const suite: Suite = {
  title: 'the starts of forgetful on real data with simulated drift, % above the best: median (mean)',
  needsData: true,
  async run({ dataFolder }) {
    const scores: { measure: string; batch: number; name: string; excess: number }[] = [];
    const record: Recorder = (measure, batch, costs) => {
      const best = Math.min(...Object.values(costs));
      for (const [name, cost] of Object.entries(costs))
        scores.push({ measure, batch, name, excess: 100 * (cost / best - 1) });
    };
    for (const name of DATA) {
      const { rows, dims } = loadDataset(dataFolder!, name);
      for (const k of [5, 10, 25])
        for (const drift of [0.5, 1, 2]) await runCase(rows, dims, k, drift, record);
    }
    for (const [measure, title] of Object.entries(MEASURES)) {
      const all = scores.filter((score) => score.measure === measure);
      const cell = (name: string, batch: number): string => {
        const values = all
          .filter((score) => score.name === name && score.batch === batch)
          .map(({ excess }) => excess);
        return `${median(values).toFixed(1)} (${(sumOf(Float64Array.from(values)) / values.length).toFixed(1)})`;
      };
      printTable(
        [title, ...BATCHES.map((batch) => `batch ${batch}`)],
        [...new Set(all.map(({ name }) => name))].map((name) => [
          name,
          ...BATCHES.map((batch) => cell(name, batch)),
        ]),
      );
    }
  },
};
