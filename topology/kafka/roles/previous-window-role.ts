import { inputName } from '../../stages/handoff.js';
import { previousWindowFinder } from '../../stages/model-shelf.js';
import type { Ending, Role, Runtime } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { scoringOf } from './score-task.js';
import { SolvedWindows } from './solved-windows.js';

/** A task reads no further while this many readings wait for a stage that is behind it. */
const MOST_WAITING = 50_000;
/** A note can be read only a moment after its commit has returned. */
const NOTE_DELAY_MS = 5000;
const POLL_MS = 20;

/** The score stage under `score.by: previous-window`. The other stages never wait for it, so it can wait for them. */
export function previousWindowRole(runtime: Runtime): Role {
  const { job, clock, log, stages } = runtime;
  const { heldRecords } = job.pipeline.limits;
  const scoring = scoringOf(runtime);
  const solved = new SolvedWindows(runtime, scoring.inputs);
  const stop = new AbortController();
  let failure: Error | undefined;
  const following = solved.follow(stop.signal).catch((error: Error) => (failure = error));

  /** A run to the end scores as far as the summarize stage has read, since nothing would come of waiting beyond. */
  async function shorten(ending: Ending, topic: string, signal: AbortSignal): Promise<Ending> {
    const hasSolved = stages.includes('summarize') && stages.includes('solve');
    const isAwaited = (): boolean =>
      !solved.hasLooked || (hasSolved && !solved.hasEnded && clock.nowMs() < ending.atMs + NOTE_DELAY_MS);
    while (isAwaited() && !failure && !signal.aborted) await clock.sleep(POLL_MS, signal);
    const ends = ending.offsets[topic].map((end, partition) =>
      Math.min(end, solved.summarized(inputName(topic, partition))?.offset ?? 0),
    );
    return { ...ending, offsets: { [topic]: ends } };
  }

  return {
    ...scoring,
    startSession(claim, restored) {
      const { topic, partition } = claim.owned.place;
      const place = { input: inputName(topic, partition), offset: claim.owned.offset };
      const modelOf = previousWindowFinder(
        job.windows,
        () => clock.nowMs(),
        (group, paneMs) => solved.before(group, paneMs, place),
      );
      const { task, queue } = scoring.taskOf(claim, restored, modelOf, () => failure);
      /** The time that summarize believes on this partition. Undefined while it has not read as far as this task. */
      function believedMs(): number | undefined {
        const post = solved.summarized(place.input);
        return post && post.offset >= place.offset
          ? (post.note.standing?.watermarkMs ?? -Infinity)
          : undefined;
      }

      const session = new TaskSession(runtime, claim, {
        ...task,
        process(records, context) {
          place.offset = records.offsets[records.count - 1] + 1;
          return task.process(records, context);
        },
        async tick(context) {
          if (await task.tick(context)) return true;
          const throughMs = believedMs();
          if (throughMs !== undefined) queue.shed(throughMs + job.windows.everyMs, heldRecords, context);
          return false;
        },
        waitsFor() {
          const most = Math.min(MOST_WAITING, heldRecords);
          if (queue.count < most) return undefined;
          const throughMs = believedMs();
          if (throughMs === undefined) return 'the summarize stage';
          // Readings from a clock that is ahead are no reason to stop: their time may be years away.
          return queue.countThrough(throughMs) < most ? undefined : 'the solve stage';
        },
        whyItWaits: 'has not come as far as the readings that are to be scored',
        conclude(ending, context) {
          const atMs = solved.summarized(place.input)?.note.standing?.concludedAtMs;
          if (atMs !== undefined) task.conclude({ ...ending, atMs }, context);
          return !queue.hasFirst((group, paneMs) => solved.isSettled(group, paneMs, place));
        },
      });
      return {
        async run(signal, ending) {
          const shortened = ending && (await shorten(ending, topic, signal));
          await session.run(signal, shortened);
          if (!ending || signal.aborted) return;
          const unread =
            (ending.offsets[topic][partition] ?? 0) - (shortened!.offsets[topic][partition] ?? 0);
          if (queue.count + unread === 0) return;
          log.info(
            { stage: 'score', topic, partition, waiting: queue.count, unsummarized: unread },
            'Some readings are left for a later run, since the window before theirs is not published yet',
          );
        },
        dispose: () => session.dispose(),
      };
    },
    async close() {
      stop.abort();
      await following;
    },
  };
}
