// `barycast learn`: a baseline from a healthy period of a file or a topic.
import { refuse } from '../../common/errors.js';
import { messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { timeParser } from '../../connectors/formats/time.js';
import { schedulePanes } from '../embedded/pane-schedule.js';
import type { RunListeners } from '../embedded/run-batches.js';
import { settleForFile } from '../embedded/settle-format.js';
import { baselineText } from '../monitoring/baseline-file.js';
import { FleetLearner } from '../monitoring/fleet-learner.js';
import { MonitorPlan } from '../monitoring/plan.js';
import { SenderReader } from '../monitoring/sender.js';
import { compile } from '../pipeline/compile.js';
import { hasClock, keepsOrder } from '../pipeline/fields.js';
import type { Pipeline } from '../pipeline/schema.js';
import { numberFlags, wantedFields } from '../pipeline/shaping.js';
import { readAll } from '../readings/message-reader.js';

export interface LearnOptions extends Pick<RunListeners, 'onRejection' | 'onWarning'> {
  /** Times, of which `to` is left out. In a file that has none, the numbers of the first and the last reading. */
  readonly from?: string;
  readonly to?: string;
}

export interface Learned {
  /** Of the baseline file. */
  readonly text: string;
  readonly readings: number;
  readonly devices: number;
  readonly features: string[];
  readonly modes: { name: string | null; share: number; centre: number[] }[];
  readonly notes: string[];
}

function periodOf(pipeline: Pipeline, { from, to }: LearnOptions): [number, number] {
  const parse = timeParser({ zone: pipeline.time?.zone });
  function bound(option: string, text: string): number {
    const value = hasClock(pipeline)
      ? parse(text)
      : /^\d+$/.test(text)
        ? Number(text) + Number(option === '--to')
        : NaN;
    if (!Number.isNaN(value)) return value;
    return refuse(
      hasClock(pipeline)
        ? `${option} must be a time such as 2026-03-01T10:00:00Z.`
        : `${option} must be the number of a reading, since the pipeline has no "time".`,
    );
  }
  const period: [number, number] = [
    from === undefined ? -Infinity : bound('--from', from),
    to === undefined ? Infinity : bound('--to', to),
  ];
  return period[0] < period[1] ? period : refuse('--from must be before --to.');
}

async function* fileBatches(pipeline: Pipeline, { onWarning }: LearnOptions): AsyncGenerator<Messages> {
  const [{ source, limits }, fields] = [pipeline, wantedFields(pipeline)];
  const open = async (warn?: typeof onWarning): Promise<AsyncIterable<Messages>> =>
    messagesOf(
      await openDataFile({ ...source, path: source.file!, limits, onWarning: warn }, fields),
      fields,
      numberFlags(pipeline),
    );
  const isScheduled = keepsOrder(pipeline) && source.file !== STANDARD_INPUT;
  const schedule = isScheduled ? await schedulePanes(compile(pipeline), await open()) : undefined;
  yield* schedule?.(await open(onWarning)) ?? (await open(onWarning));
}

export async function learnFrom(given: Pipeline, options: LearnOptions = {}): Promise<Learned> {
  if (!given.monitor)
    refuse('This pipeline has no "monitor". Add  monitor: { baseline: <the file to write> }.');
  const { file } = given.source;
  // The file that it names is the one to be written.
  const unlearned = { ...given, monitor: { ...given.monitor, baseline: undefined } };
  const pipeline = file && file !== STANDARD_INPUT ? await settleForFile(unlearned, file) : unlearned;
  const [job, plan, [from, to]] = [compile(pipeline), new MonitorPlan(pipeline), periodOf(pipeline, options)];
  const [learner, sender] = [new FleetLearner(plan), new SenderReader(pipeline, true)];
  let [messages, index, count, reachedMs] = [undefined as Messages | undefined, 0, 0, -Infinity];
  const seen = [Infinity, -Infinity];
  async function* batches(): AsyncGenerator<Messages> {
    const source = file
      ? fileBatches(pipeline, options)
      : (await import('./topic-history.js')).topicHistory(job, from, () => reachedMs);
    for await (messages of source) yield messages;
  }
  await readAll(job, batches(), {
    nowMs: Date.now(),
    begin: (message) => void (index = message),
    admitted: ({ timeMs }) => void (reachedMs = timeMs),
    take(reading) {
      const timeMs = sender.timeOf(reading, messages!, index, Date.now());
      const place = plan.hasClock ? timeMs : ++count;
      [seen[0], seen[1]] = [Math.min(seen[0], place), Math.max(seen[1], place)];
      if (!reading.waited) reachedMs = timeMs;
      if (place < from || place >= to) return undefined;
      return sender.read(reading, messages!, index) ?? learner.take(sender, reading.features, timeMs);
    },
    reject: options.onRejection,
    advise: options.onWarning,
  });

  const span = seen.map((place) =>
    plan.hasClock && Number.isFinite(place) ? new Date(place).toISOString() : place,
  );
  const learned = learner.finish(
    seen[0] <= seen[1] ? ` The readings that were found go from ${span.join(' to ')}.` : '',
  );
  const { baseline, devices, features } = learned;
  const names = plan.namesOf(baseline);
  return {
    ...{ text: baselineText(learned), readings: learner.readings, devices, features },
    modes: baseline.modes.map(({ share, centre }, id) => ({
      name: names[id],
      share,
      centre: plan.positionOf(centre),
    })),
    notes: plan.review(baseline).notes,
  };
}
