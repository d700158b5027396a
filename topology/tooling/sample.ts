// Judges the readings that `check` has tried a pipeline on.
import { BarycastError } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import { type Messages, singleMessage } from '../../connectors/formats/rows.js';
import { SenderReader } from '../monitoring/sender.js';
import { compile } from '../pipeline/compile.js';
import { featureLabels } from '../pipeline/features.js';
import { isRouted, keepsOrder } from '../pipeline/fields.js';
import { layoutOf } from '../pipeline/layout.js';
import type { Pipeline } from '../pipeline/schema.js';
import { MessageReader } from '../readings/message-reader.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import type { ReadingSink } from '../readings/reading-sink.js';
import { SPREAD, SpreadWatch } from '../stages/spread-watch.js';

const WARN_BELOW = 0.95;
const FAIL_BELOW = 0.5;
const REASONS_SHOWN = 3;
const READINGS_SHOWN = 5;

/** A reading as the method gets it, in the sensor's units. */
export interface ShownReading {
  readonly time?: string;
  /** Where shaping or the method reads it. */
  readonly device?: string;
  readonly group?: string;
  readonly features: Record<string, number | string>;
}

export interface Verdict {
  readonly detail: string;
  readonly isWarning: boolean;
  readonly readings?: readonly ShownReading[];
}

function inputOf(message: Messages): string {
  const origin = message.origin(0);
  return 'partition' in origin ? String(origin.partition) : '';
}

export class Sample {
  private usable = 0;
  private filtered = 0;
  private readonly shown: ShownReading[] = [];
  private readonly advice = new Set<string>();
  private readonly reasons = new Map<string, { count: number; detail: string }>();
  private readonly reader: MessageReader;
  private readonly isPrivate: boolean;
  private readonly sender: SenderReader | undefined;
  private readonly spread = new SpreadWatch();
  /** The message in hand, alone. */
  private message!: Messages;
  private readonly sink: ReadingSink = {
    take: (reading, values) => {
      const fault = this.sender?.read(reading, this.message, 0);
      if (fault) return fault;
      if (this.usable++ < READINGS_SHOWN && !this.isPrivate) this.shown.push(this.show(reading, values));
      if (this.sender && !keepsOrder(this.pipeline) && this.spread.isNews(this.sender, inputOf(this.message)))
        this.advice.add(SPREAD);
      return undefined;
    },
    reject: ({ reason, detail, count }) =>
      void (entryIn(this.reasons, reason, () => ({ count: 0, detail })).count += count),
    count: ({ filtered }) => void (this.filtered += filtered),
    advise: (text) => void this.advice.add(text),
  };

  /** `isOnly` if the source is one partition. */
  constructor(
    private readonly pipeline: Pipeline,
    isOnly = true,
  ) {
    this.sender = pipeline.monitor && new SenderReader(pipeline, isOnly);
    this.reader = new MessageReader(compile(pipeline));
    this.isPrivate = layoutOf(pipeline).isPrivate;
  }

  private show(
    { features, timeMs, device, group, waited }: DecodedReading,
    values: readonly unknown[],
  ): ShownReading {
    const labels = featureLabels(this.pipeline);
    const atMs = Number.isNaN(timeMs) ? this.message.timestampMs(0) : timeMs;
    const named = this.sender?.device ?? waited?.device ?? device;
    return {
      ...(atMs !== 0 && !Number.isNaN(atMs) && { time: new Date(atMs).toISOString() }),
      ...(named !== '' && { device: named }),
      ...(group !== null && { group }),
      features: Object.fromEntries(
        labels.map(({ name, categories }, at) => [name, categories ? String(values[at]) : features[at]]),
      ),
    };
  }

  /** Reads up to either limit, and says whether the batches ended first. */
  async read(
    batches: AsyncIterable<Messages>,
    readings: number,
    messages = Infinity,
    sink = this.sink,
  ): Promise<boolean> {
    const { reader } = this;
    const enough = reader.readingsSeen + readings;
    for await (const batch of batches) {
      for (let index = 0; index < batch.count; index++) {
        const { completeThroughMs: afterAll } = batch;
        const completeThroughMs = afterAll === undefined || index === batch.count - 1 ? afterAll : -Infinity;
        reader.read((this.message = { ...singleMessage(batch, index), completeThroughMs }), sink);
        if (--messages === 0 || reader.readingsSeen >= enough) return false;
      }
    }
    return true;
  }

  /** Readings that wait for a record before `timeMs` wait no more. */
  closeThrough(timeMs: number): void {
    this.reader.closeThrough(timeMs, this.sink);
  }

  /** The first `messages` of each partition, up to the time that all of them reach. */
  async readSideBySide(partitions: readonly AsyncIterable<Messages>[], messages: number): Promise<void> {
    const spread = isRouted(this.pipeline) ? undefined : new SpreadWatch();
    let throughMs = Infinity;
    for (const [at, batches] of partitions.entries()) {
      let lastMs = Infinity;
      const admitted: ReadingSink['admitted'] = (piece) => {
        lastMs = piece.timeMs;
        if (spread?.isNews(piece, String(at))) this.advice.add(SPREAD);
      };
      const isWhole = await this.read(unfinished(batches), Infinity, messages, { ...this.sink, admitted });
      if (!isWhole) throughMs = Math.min(throughMs, lastMs);
    }
    this.closeThrough(throughMs);
  }

  /** Throws if most readings are unusable. `which` words their number. */
  judge(which: (count: number) => string): Verdict {
    const { usable, filtered, reader, shown } = this;
    const tried = reader.readingsSeen - filtered;
    const leftOut = `${filtered} records are left out, by source.where or as of no use`;
    if (tried === 0)
      return { detail: filtered > 0 ? `all ${leftOut}` : 'no readings yet', isWarning: filtered > 0 };
    const reasons = [...this.reasons];
    const why = this.isPrivate
      ? `first problem: ${reasons.at(0)?.[1].detail}`
      : reasons
          .sort(([, a], [, b]) => b.count - a.count)
          .slice(0, REASONS_SHOWN)
          .map(([reason, { count, detail }]) => `${count} ${reason}, such as: ${detail}`)
          .join('; ');
    const found = `${usable} of ${which(tried)} readings are usable${reasons.length > 0 ? ` (${why})` : ''}`;
    const detail = [filtered > 0 ? `${found}; ${leftOut}` : found, ...this.advice].join('. ');
    // Every device has a first reading, and a sample may hold little else.
    const share = (usable + (this.reasons.get('no-history')?.count ?? 0)) / tried;
    if (share < FAIL_BELOW) throw new BarycastError('INPUT', detail);
    return {
      detail,
      isWarning: share < WARN_BELOW || this.advice.size > 0,
      ...(shown.length > 0 && { readings: shown }),
    };
  }
}

async function* unfinished(batches: AsyncIterable<Messages>): AsyncGenerator<Messages> {
  for await (const messages of batches) yield { ...messages, completeThroughMs: -Infinity };
}
