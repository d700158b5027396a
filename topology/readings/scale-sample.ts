// Measures the ranges of `scale: auto`, for every kind of source.
import { type Messages, singleMessage } from '../../connectors/formats/rows.js';
import { seededRandom } from '../../operators/core/random.js';
import { compile, type Job } from '../pipeline/compile.js';
import { featureFields } from '../pipeline/features.js';
import { keepsOrder } from '../pipeline/fields.js';
import { type Scale, unscaledFeatures, withScale } from '../pipeline/scale.js';
import { rangeOf } from './feature-range.js';
import { MessageReader } from './message-reader.js';
import type { ReadingSink } from './reading-sink.js';

const MOST_READINGS = 50_000;
const MOST_VALUES = 4_000_000;
/** All that is read of the start of a source that has no end. */
export const HEAD_RECORDS = 200_000;
const LEAST_OF_A_PARTITION = 100;
/** Once a source has no more for now, this many readings will do, or the fewer if they span a window. */
const [ENOUGH, ENOUGH_FOR_A_WINDOW] = [1000, 10];
const TOO_FEW = 100;

/** An even draw, of bounded size, from the readings that it is shown. */
export class ScaleSample {
  /** Readings that it has been shown. */
  count = 0;
  /** Why the first record that was rejected was. */
  problem: string | undefined;
  readonly capacity: number;
  /** Readings, or the records that wait to become readings. */
  private heard = 0;
  private earliestMs = Infinity;
  private latestMs = -Infinity;
  private readonly names: string[];
  private readonly places: number[];
  private readonly columns: number[][];
  private readonly reader: MessageReader;
  private readonly random = seededRandom('scale');
  private stampMs = NaN;

  /** With `isHead` it takes the first readings, so that it does not matter how many more the last batch held. */
  constructor(
    private readonly job: Job,
    private readonly isHead = false,
  ) {
    const [fields, features] = [featureFields(job.pipeline), unscaledFeatures(job.pipeline)];
    this.names = features.map(({ name }) => String(name));
    this.places = features.map(({ name }) => fields.indexOf(name));
    this.columns = features.map(() => []);
    this.capacity = Math.min(MOST_READINGS, Math.ceil(MOST_VALUES / fields.length));
    this.reader = new MessageReader(job);
  }

  get isEmpty(): boolean {
    return this.heard === 0;
  }

  get recordsSeen(): number {
    return Math.max(this.heard, this.reader.readingsSeen);
  }

  private readonly sink: ReadingSink = {
    take: ({ features, timeMs, waited }) => {
      const { capacity, columns, places } = this;
      if (this.isHead && this.count === capacity) return;
      const row = this.count++ < capacity ? this.count - 1 : Math.floor(this.random() * this.count);
      if (row < capacity) places.forEach((place, at) => (columns[at][row] = features[place]));
      if (!waited) this.hear(Number.isNaN(timeMs) ? this.stampMs : timeMs);
    },
    admitted: ({ timeMs }) => this.hear(timeMs),
    reject: ({ reason, detail }) => void (this.problem ??= `${reason}: ${detail}`),
  };

  private hear(timeMs: number): void {
    this.heard++;
    if (timeMs < this.earliestMs) this.earliestMs = timeMs;
    if (timeMs > this.latestMs) this.latestMs = timeMs;
  }

  read(messages: Messages): void {
    const begin = (message: number): void => void (this.stampMs = messages.timestampMs(message));
    this.reader.read(messages, { ...this.sink, nowMs: Date.now(), begin });
  }

  /** Takes the readings that wait for more records as they are. */
  close(): this {
    this.reader.closeThrough(Infinity, this.sink);
    return this;
  }

  /** Whether a source that has no more for now has shown enough. */
  get isEnough(): boolean {
    const spansWindow = this.latestMs - this.earliestMs >= this.job.windows.everyMs;
    return this.count >= (spansWindow ? ENOUGH_FOR_A_WINDOW : ENOUGH);
  }

  scale(): Scale {
    return this.names.map((name, at) => ({ name, range: rangeOf(this.columns[at]) }));
  }

  scaledJob(): Job {
    return compile(withScale(this.job.pipeline, this.scale()));
  }

  /** For a source that goes on, and so may hold much that these readings do not show. */
  get warning(): string | undefined {
    if (this.count >= TOO_FEW) return undefined;
    return `scale: auto had only ${this.count} of the source's readings to measure, so its ranges may not suit later ones.`;
  }
}

/** Tells when a source has been waited for long enough: for one window from its first record. */
export class ScaleWait {
  private sinceMs: number | undefined;

  constructor(private readonly job: Job) {}

  isOver(sample: ScaleSample, nowMs: number): boolean {
    const { isWindowed, everyMs } = this.job.windows;
    if (sample.isEmpty || !isWindowed || nowMs - (this.sinceMs ??= nowMs) < everyMs) return false;
    if (sample.close().count === 0) this.sinceMs = nowMs;
    return sample.count > 0;
  }
}

export interface Heads {
  readonly sample: ScaleSample;
  /** For each partition that holds more than its share, the offset after the last that was read. */
  readonly cuts: (number | undefined)[];
}

/** Samples the first records of some partitions, in equal shares. The result does not depend on their batches. */
export async function sampleHeads(
  job: Job,
  partitions: readonly (Iterable<Messages> | AsyncIterable<Messages>)[],
): Promise<Heads> {
  const sample = new ScaleSample(job);
  const share = Math.max(LEAST_OF_A_PARTITION, HEAD_RECORDS / partitions.length);
  // The records of one reading may lie in any of the partitions, so none is complete before all are read.
  const completeThroughMs = keepsOrder(job.pipeline) ? -Infinity : undefined;
  async function readShare(batches: (typeof partitions)[number]): Promise<number | undefined> {
    let [records, before] = [0, sample.recordsSeen];
    for await (const messages of batches) {
      for (let index = 0; index < messages.count; index++) {
        sample.read({ ...singleMessage(messages, index), completeThroughMs });
        records += Math.max(1, sample.recordsSeen - before);
        before = sample.recordsSeen;
        if (records >= share) return (messages.origin(index) as { offset: number }).offset + 1;
      }
    }
    return undefined;
  }
  const cuts: Heads['cuts'] = [];
  for (const batches of partitions) cuts.push(await readShare(batches));
  return { sample: sample.close(), cuts };
}

/** Whether to measure on these now, and wait for no more. */
export function willDo({ sample, cuts }: Heads, wait: ScaleWait, nowMs: number): boolean {
  const isCut = cuts.some((cut) => cut !== undefined);
  return sample.isEnough || (isCut && sample.count > 0) || wait.isOver(sample, nowMs);
}
