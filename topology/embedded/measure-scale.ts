// `scale: auto` on a file, on standard input and on a program's records.
import { BarycastError } from '../../common/errors.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { needsScale } from '../pipeline/scale.js';
import { HEAD_RECORDS, ScaleSample, ScaleWait } from '../readings/scale-sample.js';
import { type RunListeners, withTicks } from './run-batches.js';

type Batches = AsyncGenerator<Messages>;

/** What to run: the job with its ranges, all of the source, and the clock by which its batches came. */
export interface ScaledSource {
  readonly job: Job;
  readonly batches: Batches;
  readonly clock?: () => number;
}

/** Measures all of a source in the pass that `readAgain` gives, if it can be read again, and otherwise its first readings. */
export async function scaledSource(
  job: Job,
  batches: Batches,
  readAgain: (() => Batches) | undefined,
  { onWarning }: RunListeners,
): Promise<ScaledSource> {
  if (!needsScale(job.pipeline)) return { job, batches };
  if (!readAgain) return holdFirst(job, batches, onWarning);
  const sample = new ScaleSample(job);
  for await (const messages of readAgain()) sample.read(messages);
  return { job: sample.close().scaledJob(), batches };
}

async function holdFirst(
  job: Job,
  source: Batches,
  onWarning: RunListeners['onWarning'],
): Promise<ScaledSource> {
  const [sample, wait] = [new ScaleSample(job, true), new ScaleWait(job)];
  const held: { messages: Messages; atMs: number }[] = [];
  let heldMessages = 0;
  /** What the source has been asked for, and has not given yet. */
  let asked: Promise<IteratorResult<Messages>> | undefined;
  let failure: { error: unknown } | undefined;
  const next = (): Promise<IteratorResult<Messages>> => (asked = source.next());
  try {
    for await (const messages of withTicks({ next })) {
      if (messages) {
        asked = undefined;
        held.push({ messages, atMs: Date.now() });
        heldMessages += messages.count;
        sample.read(messages);
      }
      const isFull = sample.count >= sample.capacity || heldMessages >= HEAD_RECORDS;
      const hasPaused = !messages && job.windows.isWindowed;
      if (!isFull && !(hasPaused && sample.isEnough) && !wait.isOver(sample, Date.now())) continue;
      if (sample.close().count === 0) throw nothingToMeasure(sample);
      if (sample.warning) onWarning?.(sample.warning);
      break;
    }
  } catch (error) {
    if (sample.close().count === 0) {
      source.return(undefined).catch(() => undefined);
      throw error;
    }
    failure = { error };
  }

  let replayedAtMs: number | undefined;
  async function* all(): Batches {
    try {
      for (let first = held.shift(); first; first = held.shift()) {
        replayedAtMs = first.atMs;
        yield first.messages;
      }
      replayedAtMs = undefined;
      // What came before a failure may close a window.
      if (failure) throw failure.error;
      for (let result = await (asked ?? next()); !result.done; result = await next()) yield result.value;
    } finally {
      source.return(undefined).catch(() => undefined);
    }
  }
  return { job: sample.close().scaledJob(), batches: all(), clock: () => replayedAtMs ?? Date.now() };
}

function nothingToMeasure({ problem }: ScaleSample): BarycastError {
  return new BarycastError(
    'INPUT',
    `scale: auto found no reading in the first ${HEAD_RECORDS} records, and can hold no more${problem ? ` (${problem})` : ''}. ` +
      'Give each feature a range, or read a file, which is measured whole.',
  );
}
