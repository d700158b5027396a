import { scoresByPreviousWindow } from '../../stages/model-shelf.js';
import { Model } from '../../updates/model.js';
import { readUpdates, type TailOptions } from '../clients/read-updates.js';
import { sinkOf } from '../clients/tail.js';
import type { Role, Runtime } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { previousWindowRole } from './previous-window-role.js';
import { scoringOf } from './score-task.js';

/** Starts from the models that are published now, and follows those that come. */
export async function scoreRole(runtime: Runtime): Promise<Role> {
  const { job, kafka, control, log } = runtime;
  if (scoresByPreviousWindow(job.pipeline)) return previousWindowRole(runtime);
  const scoring = scoringOf(runtime);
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
    ...scoring,
    startSession(claim, restored) {
      const { task } = scoring.taskOf(
        claim,
        restored,
        (group) => models.get(group),
        () => failure,
      );
      return new TaskSession(runtime, claim, task);
    },
    async close() {
      stop.abort();
      await following;
    },
  };
}
