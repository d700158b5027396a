import { seededCoins } from '../../../operators/privacy/noise/seeded-coins.js';
import { squaredError, CountingFleet, trueTable } from '../../../tools/simulation/counting-simulation.js';
import { type Counted, loadCounted, meanOf, repeat } from '../../data/counted-data.js';
import { printTable, runPythonPeer, type Suite, writeFloats } from '../../measure/harness.js';

const DEVICES = 10_000;
const EPSILONS = [1, 4];
const OUR_RUNS = 50;
const TIMED_RUNS = 100;
// pure-ldp imports the last two without declaring them.
const PACKAGES = ['multi-freq-ldpy', 'pure-ldp', 'scikit-learn', 'statsmodels'];

interface Result {
  readonly name: string;
  readonly errors: number[];
  readonly seconds: number;
}

function errorOfMean(values: readonly number[]): number {
  const mean = meanOf(values);
  return Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
}

async function measureOurs({ sizes, rows }: Counted, epsilon: number): Promise<Result> {
  const [counting, coins] = [
    new CountingFleet({ method: 'ldp-histogram', epsilon }, sizes),
    seededCoins('peers'),
  ];
  const truth = trueTable(rows, sizes, [0]);
  const errors = await repeat(OUR_RUNS, async () =>
    squaredError(
      (await counting.run(rows, coins)).estimates.map(({ value }) => value),
      truth,
    ),
  );
  const reports = counting.reports(rows, coins);
  const times = await repeat(5, async () => {
    const before = process.cpuUsage();
    await repeat(TIMED_RUNS, () => counting.solve(counting.summarize(reports)));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6 / TIMED_RUNS;
  });
  const [{ kind }] = (counting.parameters as { questions: { kind: string }[] }).questions;
  return { name: kind, errors, seconds: Math.min(...times) };
}

export const suite: Suite = {
  title: `The default ldp-histogram beside multi-freq-ldpy and pure-ldp, ${DEVICES} devices: summed squared error, and CPU time from opened reports to shares`,
  needsData: true,
  async run({ dataFolder }) {
    const settings = (
      ['Beijing wind direction', 'Adult education', 'Adult country', 'pickup cell'] as const
    ).flatMap((name) => {
      const data = loadCounted(dataFolder!, name, DEVICES);
      const file = writeFloats(name, Float64Array.from(data.rows.flat()));
      return EPSILONS.map((epsilon) => ({
        data,
        epsilon,
        asked: [file, data.sizes[0], epsilon, data.sizes[0] > 20 ? 10 : 20],
      }));
    });
    const peers = runPythonPeer<Result[][]>('frequency_oracles.py', PACKAGES, [
      JSON.stringify(settings.map(({ asked }) => asked)),
    ]);
    const table = await repeat(settings.length, async (at) => {
      const { data, epsilon } = settings[at];
      const ours = await measureOurs(data, epsilon);
      const [best] = peers[at].toSorted((a, b) => meanOf(a.errors) - meanOf(b.errors));
      const ratio = meanOf(ours.errors) / meanOf(best.errors);
      const doubt =
        ratio * Math.hypot(...[ours, best].map(({ errors }) => errorOfMean(errors) / meanOf(errors)));
      const fastest = Math.min(...peers[at].map(({ seconds }) => seconds));
      return [
        ...[data.name, data.sizes[0], epsilon, ours.name, meanOf(ours.errors).toExponential(2), best.name],
        `${ratio.toFixed(2)} ± ${doubt.toFixed(2)}`,
        ((1e9 * ours.seconds) / DEVICES).toFixed(1),
        ...[best.seconds, fastest].map((seconds) => (seconds / ours.seconds).toFixed(1)),
      ];
    });
    printTable(
      [
        'data',
        'items',
        'epsilon',
        'ours',
        'error',
        'most accurate peer',
        'error ratio',
        'ns a report',
        'speed ratio',
        'to the fastest',
      ],
      table,
    );
  },
};
