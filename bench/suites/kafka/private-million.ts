import { fromHex } from '../../../common/portable-bytes.js';
import { openerFor } from '../../../connectors/hpke/opener.js';
import { boxFleet } from '../../../tools/simulation/local-simulation.js';
import {
  associatedData,
  HEADER_BYTES,
  reportHeader,
  sealInfo,
} from '../../../topology/protocols/local-privacy/wire/envelope.js';
import { cpuSeconds, printTable, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';
import { runPrivateWindow } from '../../rigs/private-rig.js';
import { sealerWithReusedKeys } from '../../rigs/reused-keys.js';

const DEVICES = 1_000_000;

export const suite: Suite = {
  title:
    'one window of a million ldp-kmeans reports through a broker, whole processes beside bare HPKE opening',
  isLong: true,
  run: () =>
    KafkaRig.with(async (rig) => {
      const unit = [0, 1];
      const { shuffler, aggregator, sample } = await runPrivateWindow(
        rig,
        'million',
        boxFleet(DEVICES, 2, 1).rows,
        [unit, unit],
        8,
        { makeSealer: sealerWithReusedKeys, leastPerSecond: 3000 },
      );
      const { ring, plan, startMs, reports } = sample;
      const open = openerFor(fromHex(ring.keys[0].privateKey), sealInfo('shuffler'));
      const associated = associatedData(plan, reportHeader(plan, startMs));
      const bareRate =
        reports.length /
        cpuSeconds(() =>
          reports.forEach((report) => open(report.subarray(HEADER_BYTES), associated)!.length),
        );
      const rows = Object.entries({ shuffler, aggregator }).map(([name, usage]) => {
        const rate = DEVICES / usage.cpuSeconds;
        return [
          name,
          rate.toFixed(0),
          (rate / bareRate).toFixed(2),
          usage.wallSeconds.toFixed(0),
          usage.peakMb.toFixed(0),
        ];
      });
      console.log(
        `A report is ${reports[0].length} bytes. Bare opening: ${bareRate.toFixed(0)} for each CPU second.`,
      );
      printTable(['process', 'reports per CPU s', 'over bare', 'wall s', 'peak MB'], rows);
    }),
};
