import { fromHex } from '../../../common/portable-bytes.js';
import { openerFor } from '../../../connectors/hpke/opener.js';
import { seededRandom } from '../../../operators/core/random.js';
import { secureCoins } from '../../../operators/privacy/noise/coins.js';
import { localKMeans } from '../../../tools/simulation/local-simulation.js';
import {
  associatedData,
  HEADER_BYTES,
  reportHeader,
  reportSealerFor,
  sealInfo,
} from '../../../topology/protocols/local-privacy/wire/envelope.js';
import { newKeyRing, publicKeysOf } from '../../../topology/protocols/local-privacy/wire/key-ring.js';
import { batchOpener } from '../../../topology/protocols/local-privacy/wire/open-report.js';
import { KEY_HOLDERS, readPlan, writePlan } from '../../../topology/protocols/local-privacy/wire/plan.js';
import { cpuSeconds, printTable, type Suite } from '../../measure/harness.js';

const REPORTS = 2000;
const ROUNDS = 5;

export const suite: Suite = {
  title: 'ldp-kmeans reports for each CPU second, with the defaults at epsilon 4',
  async run() {
    const [shuffler, aggregator] = KEY_HOLDERS.map(newKeyRing);
    const rows = [];
    for (const dims of [2, 5, 10]) {
      const operator = localKMeans(dims, {});
      const plan = await readPlan(
        writePlan({
          ...{ pipeline: 'bench', group: null, fromMs: 0, everyMs: 1000, method: 'ldp-kmeans', epsilon: 4 },
          features: Array.from({ length: dims }, (_, at) => ({ name: `x${at}`, range: [0, 1] })),
          parameters: operator.firstParameters(seededRandom('plan')),
          keys: { shuffler: publicKeysOf(shuffler)[0], aggregator: publicKeysOf(aggregator)[0] },
        }),
      );
      const [seal, coins, point] = [await reportSealerFor(plan), secureCoins(), new Float64Array(dims)];
      const before = process.cpuUsage();
      const reports = await Promise.all(
        Array.from({ length: REPORTS }, () => seal(plan.randomiser.randomise(point, coins), 0)),
      );
      const { user, system } = process.cpuUsage(before);

      const bare = openerFor(fromHex(shuffler.keys[0].privateKey), sealInfo('shuffler'));
      const associated = associatedData(plan, reportHeader(plan, 0));
      const [outer, inner] = [shuffler, aggregator].map((ring) => batchOpener(ring, plan, 0));
      const inners = reports.map((report) => outer(report) as Uint8Array);
      const summary = operator.open(plan.parameters);
      const bestRate = (work: (at: number) => unknown): number =>
        REPORTS /
        Math.min(
          ...Array.from({ length: ROUNDS }, () => cpuSeconds(() => reports.forEach((_, at) => work(at)))),
        );
      const rates = [
        REPORTS / ((user + system) / 1e6),
        bestRate((at) => bare(reports[at].subarray(HEADER_BYTES), associated)),
        bestRate((at) => outer(reports[at])),
        bestRate((at) => summary.add(inner(inners[at]) as Uint8Array)),
      ];
      if (summary.count !== ROUNDS * REPORTS) throw new Error('Some reports did not open.');
      rows.push([dims, reports[0].length, ...rates.map(Math.round)]);
    }
    printTable(
      [
        'features',
        'bytes',
        'made and sealed',
        'bare HPKE open',
        'outer check and open',
        'inner open and add',
      ],
      rows,
    );
  },
};
