import { isRouted } from '../../pipeline/fields.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import { RoutedInput } from '../../stages/routed-input.js';
import { ScoreStage } from '../../stages/score.js';
import { Model } from '../../updates/model.js';
import { readUpdates, type TailOptions } from '../clients/read-updates.js';
import { sinkOf } from '../clients/tail.js';
import { type Role, type Runtime, valuesOf } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { digestOf } from '../state/settings.js';

/** Starts from the models that are published now, and follows those that come. */
export async function scoreRole(runtime: Runtime): Promise<Role> {
  const { job, kafka, control, log, sources } = runtime;
  const decode = sourceDecoder(job.pipeline);
  const models = new Map<string | null, Model>();
  async function follow(options: TailOptions): Promise<void> {
    for await (const update of readUpdates(kafka, sinkOf(job.pipeline), { ...options, log })) {
      // An update from before a reset may have other features.
      if (update.generation >= control.generation) models.set(update.group, new Model(update));
    }
  }

  const [stop, positions] = [new AbortController(), [] as number[]];
  await follow({ untilEnd: true, positions });
  let failure: Error | undefined;
  const following = follow({ signal: stop.signal, positions }).catch((error: Error) => (failure = error));
  return {
    name: 'score',
    inputs: isRouted(job.pipeline) ? { [job.layout.names.routed]: runtime.routedPartitions } : sources,
    stateTopic: job.layout.names.scoreState,
    startSession(claim, restored) {
      const stage = new ScoreStage(job, (group) => models.get(group), restored);
      const identity = { generation: control.generation, settings: digestOf(control.settings) };
      const routed = isRouted(job.pipeline) ? new RoutedInput(job, identity, stage, restored) : undefined;
      return new TaskSession(runtime, claim, {
        async process(records, context) {
          if (routed) for (const record of valuesOf(records)) routed.process(record, context);
          else stage.process(await decode(records, claim.owned.place), context);
        },
        tick(context) {
          if (failure) throw new Error(`Following the models failed: ${failure.message}`, { cause: failure });
          return stage.tick(context);
        },
        takeChanges: () => [...(routed?.takeChanges() ?? []), ...stage.takeChanges()],
        watermarkMs: () => -Infinity,
        conclude({ atMs }, context) {
          if (!routed) stage.finish(atMs, context);
          return true;
        },
        dispose: () => stage.dispose(),
      });
    },
    async close() {
      stop.abort();
      await following;
    },
  };
}
