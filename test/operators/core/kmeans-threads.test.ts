import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { Space } from '../../../operators/core/geometry/space.js';
import { effortFor } from '../../../operators/core/kmeans-solver/effort.js';
import { kMeans } from '../../../operators/core/kmeans-solver/k-means.js';
import { lloydInTeam } from '../../../operators/core/kmeans-solver/lloyd.js';
import { PointTeam } from '../../../operators/core/kmeans-solver/point-team.js';
import { ShardThread } from '../../../operators/core/kmeans-solver/shard-thread.js';
import { seededRandom } from '../../../operators/core/random.js';
import { projectPath } from '../../../tools/project.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { WorkThread } from '../../../topology/kafka/roles/work-thread.js';
import { compile } from '../../../topology/pipeline/compile.js';
import { solveWindow } from '../../../topology/stages/solve-window.js';
import { testPipeline } from '../../support/embedded.js';
import { asReadings, START_MS } from '../../support/readings.js';

function weightedMixture(count, dims, clusters) {
  const random = seededRandom('weights');
  const [weights, scatter] = [0, 1].map(() => Float64Array.from({ length: count }, () => 0.1 + random()));
  return { dims, coordinates: mixture(count, dims, clusters), weights, scatter };
}

test.each(['k-means||', 'k-means++'])('%s gives the same bits for any number of threads', async (seeding) => {
  const [count, dims, k] = [21_000, 41, 150];
  expect(effortFor(count, dims, k).suitsThreads).toBe(true);
  const points = weightedMixture(count, dims, 160);
  const solve = (threads) =>
    kMeans(points, { k, space: Space.plain(dims), random: seededRandom('solve'), runs: 1, seeding, threads });
  const alone = await solve(1);
  expect(await solve(3)).toEqual(alone);
});

test('empty clusters are refilled alike in any number of threads, of which no more start than there are blocks', async () => {
  const points = weightedMixture(10_000, 3, 6);
  const start = Float64Array.from({ length: 12 * 3 }, (_, at) => 1000 * at);
  const fitWith = (threads) =>
    PointTeam.with(points, { k: 12, threads }, async (team) => {
      const fit = await lloydInTeam(team, start, Space.plain(3));
      return { used: team.threads, fit, weights: (await team.assign(fit.centres)).weights };
    });
  const alone = await fitWith(1);
  expect(Math.min(...alone.weights)).toBeGreaterThan(0);
  expect(await fitWith(16)).toEqual({ ...alone, used: 3 });
});

test('the solver thread starts threads of its own, and gets what one thread gets', async () => {
  const [count, k] = [60_000, 200];
  expect(effortFor(count, 2, k).suitsThreads).toBe(true);
  const pipelineWith = (threads) => testPipeline({ operator: { method: 'kmeans', k, threads } });
  const job = compile(pipelineWith(1));
  const summary = job.operator.open({ seed: '' });
  summary.add(asReadings(mixture(count, 2, k, 1, 1000), 2), 0, count);
  const request = {
    group: null,
    endMs: START_MS,
    count,
    earlier: [],
    newest: [summary.snapshot()],
    state: 0,
  };
  const solver = new WorkThread(pipelineWith(2), () => undefined);
  onTestFinished(() => solver.close());
  expect((await solver.run('solve', request)).update).toEqual((await solveWindow(job, request)).update);
});

test('a thread that dies fails the pass that waits for it, and every later one', async () => {
  await PointTeam.with(weightedMixture(10_000, 2, 3), { k: 1, threads: 2 }, async (team) => {
    const [{ worker }] = team.workers;
    const pass = team.assign(new Float64Array(2));
    void worker.terminate();
    await expect(pass).rejects.toThrow(/A k-means thread stopped/);
    await expect(team.labels()).rejects.toThrow(/A k-means thread stopped/);
  });
});

test('an error inside a thread reaches the caller', async () => {
  const thread = new ShardThread({ points: weightedMixture(10, 2, 1), blockRows: 10 });
  onTestFinished(() => thread.close());
  await expect(thread.ask('assign', { centres: null })).rejects.toThrow(/A k-means thread stopped: .*null/);
});

test('a process waits for a thread that owes an answer, and not for an idle one', () => {
  const module = pathToFileURL(projectPath('dist/operators/core/kmeans-solver/shard-thread.js'));
  const script = `
    import { ShardThread } from '${module}';
    const points = { dims: 1, coordinates: Float64Array.of(1, 2), weights: Float64Array.of(1, 1) };
    const [asked] = [0, 1].map(() => new ShardThread({ points, blockRows: 2 }));
    console.log((await asked.ask('labels')).length);`;
  const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    encoding: 'utf8',
    timeout: 60_000,
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '2\n' });
});
