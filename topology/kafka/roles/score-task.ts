import type { State } from '../../change-log.js';
import { isRouted } from '../../pipeline/fields.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import type { LabelQueue } from '../../stages/label-queue.js';
import type { ModelFinder } from '../../stages/labelling.js';
import { RoutedInput } from '../../stages/routed-input.js';
import { ScoreStage } from '../../stages/score.js';
import type { Claim } from '../engine/claim.js';
import { type Role, type Runtime, type TaskStage, valuesOf } from '../engine/role.js';
import { digestOf } from '../state/settings.js';

/** What the score stage does however it finds its models. */
export interface Scoring extends Pick<Role, 'name' | 'inputs' | 'stateTopic'> {
  /** `failure` is that of whatever follows the models. */
  taskOf(
    claim: Claim,
    restored: State,
    modelOf: ModelFinder,
    failure: () => Error | undefined,
  ): { task: TaskStage; queue: LabelQueue };
}

export function scoringOf({ job, control, sources, routedPartitions }: Runtime): Scoring {
  const decode = sourceDecoder(job.pipeline);
  return {
    name: 'score',
    inputs: isRouted(job.pipeline) ? { [job.layout.names.routed]: routedPartitions } : sources,
    stateTopic: job.layout.names.scoreState,
    taskOf(claim, restored, modelOf, failure) {
      const stage = new ScoreStage(job, modelOf, restored);
      const identity = { generation: control.generation, settings: digestOf(control.settings) };
      const routed = isRouted(job.pipeline) ? new RoutedInput(job, identity, stage, restored) : undefined;
      const task: TaskStage = {
        async process(records, context) {
          if (routed) for (const record of valuesOf(records)) routed.process(record, context);
          else stage.process(await decode(records, claim.owned.place), context);
        },
        tick(context) {
          const cause = failure();
          if (cause) throw new Error(`Following the models failed: ${cause.message}`, { cause });
          return stage.tick(context);
        },
        takeChanges: () => [...(routed?.takeChanges() ?? []), ...stage.takeChanges()],
        watermarkMs: () => -Infinity,
        conclude({ atMs }, context) {
          if (!routed) stage.finish(atMs, context);
          return true;
        },
        dispose: () => stage.dispose(),
      };
      return { task, queue: stage.queue };
    },
  };
}
