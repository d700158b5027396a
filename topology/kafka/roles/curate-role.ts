import { BarycastError } from '../../../common/errors.js';
import { hasCentralLedger } from '../../stages/central-ledger.js';
import { CurateStage } from '../../stages/curate.js';
import { readUpdates } from '../clients/read-updates.js';
import { sinkOf } from '../clients/tail.js';
import type { Role, Runtime } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';
import { notingSolved } from './solved-note.js';
import { WorkThread } from './work-thread.js';

/** The solve stage under central privacy. It is one task, so that there is one ledger. */
export function curateRole(runtime: Runtime): Role {
  const { job, kafka, control, telemetry, log } = runtime;
  const { pipeline } = job;
  const { summaries, solveState } = job.layout.names;
  const thread = new WorkThread(pipeline, (seconds) => telemetry.solveSeconds.observe(seconds));
  for (const warning of job.central!.warnings) log.warn({}, warning);
  return {
    name: 'solve',
    inputs: { [summaries]: 1 },
    stateTopic: () => solveState,
    async checkRestored(restored) {
      if (hasCentralLedger(restored)) return;
      for await (const update of readUpdates(kafka, sinkOf(pipeline), { untilEnd: true })) {
        if (!update.privacy || update.pipeline !== pipeline.name || update.generation < control.generation)
          continue;
        throw new BarycastError(
          'STATE',
          'The privacy ledger is gone, though windows have been published, so they could be released twice. ' +
            'Run "barycast state reset", which rebuilds it from the published updates.',
        );
      }
    },
    startSession(claim, restored) {
      const stage = new CurateStage(job, {
        generation: control.generation,
        settings: digestOf(control.settings),
        fromMs: control.schedule!.fromMs,
        spentBefore: control.spent,
        restored,
        curateWindow: (request) => thread.run('curate', request),
      });
      const noting = notingSolved(pipeline, () => stage);
      return new TaskSession(runtime, claim, {
        ...noting,
        process(records, context) {
          for (let index = 0; index < records.count; index++)
            stage.process(records.value(index) ?? new Uint8Array(0), context);
        },
        tick: (context) => stage.tick(context),
        awaitsCommit: () => stage.awaitsCommit,
        takeChanges: () => stage.takeChanges(),
        watermarkMs: () => stage.watermarkMs,
        committed(offset, note) {
          noting.committed(offset, note);
          telemetry.spent.set(stage.ledger.spentAfter().epsilon);
        },
        conclude: ({ atMs, includesSummarize }) =>
          stage.hasPublished(includesSummarize ? atMs : Math.min(atMs, stage.watermarkMs)),
        dispose: () => stage.dispose(),
      });
    },
    close: () => thread.close(),
  };
}
