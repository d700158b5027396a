import { Readable } from 'node:stream';
import type { Command } from 'commander';
import { silentLog } from '../../common/log.js';
import { runFile } from '../../topology/embedded/run-file.js';
import { demoFleet, demoPipeline } from '../../topology/tooling/demo-fleet.js';
import { demoPump, pumpPipeline } from '../../topology/tooling/demo-pump.js';
import { listenAddress } from '../arguments.js';
import { shutdownSignal } from '../shutdown.js';
import { VIEW_PORT, type ViewOptions, viewOptions, withView } from '../view.js';

const REPORT_WINDOWS = 60;

export function demoCommand(program: Command): void {
  const command = program
    .command('demo')
    .description('watch a simulated fleet and a failing pump in the live view; needs no broker')
    .action(demo);
  for (const option of viewOptions()) command.addOption(option);
}

function demo({ report, ui = report ? undefined : listenAddress(VIEW_PORT) }: ViewOptions): Promise<void> {
  const [pipeline, signal] = [demoPipeline(), shutdownSignal(silentLog)];
  return withView(
    pipeline,
    { ui, report },
    () => signal,
    async (history) => {
      const windows = ui ? Infinity : REPORT_WINDOWS;
      const fleet = runFile(pipeline, {
        stream: Readable.from(demoFleet(signal, windows)),
        onRejection: (rejection) => history!.addRejection(rejection),
        onProgress: ({ readings }) => history!.setReadings(readings),
      });
      const pump = runFile(pumpPipeline(), {
        stream: Readable.from(demoPump(signal, windows)),
        onEvent: (event) => history!.addEvent(event),
      });
      await Promise.all(
        [fleet, pump].map(async (updates) => {
          for await (const update of updates) history!.addUpdate(update);
        }),
      );
    },
  );
}
