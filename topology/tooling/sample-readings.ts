// Tries a pipeline on its data, for `check`.
import { stat } from 'node:fs/promises';
import { BarycastError } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import { messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { type Messages, singleMessage } from '../../connectors/formats/rows.js';
import { persist } from '../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../connectors/kafka/connection.js';
import { settleForFile } from '../embedded/settle-format.js';
import { compile } from '../pipeline/compile.js';
import { layoutOf } from '../pipeline/layout.js';
import type { Pipeline } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';
import { MessageReader } from '../readings/message-reader.js';
import type { ReadingSink } from '../readings/reading-sink.js';
import { sourceDecoder } from '../readings/source-decoder.js';

const WARN_BELOW = 0.95;
const FAIL_BELOW = 0.5;
const REASONS_SHOWN = 3;
/** All that is looked at of a private source or a pipe, and the most of one stretch of a topic. */
const HEAD_READINGS = 1000;
const FILE_READINGS = 5_000_000;
const STRETCHES = 40;
const STRETCH_MESSAGES = 50;

export interface Verdict {
  readonly detail: string;
  readonly isWarning: boolean;
}

class Sample {
  private usable = 0;
  private readonly reasons = new Map<string, { count: number; detail: string }>();
  private readonly reader: MessageReader;
  private readonly sink: ReadingSink = {
    take: () => void this.usable++,
    reject: ({ reason, detail, count }) =>
      void (entryIn(this.reasons, reason, () => ({ count: 0, detail })).count += count),
  };

  constructor(private readonly pipeline: Pipeline) {
    this.reader = new MessageReader(compile(pipeline));
  }

  /** Reads up to either limit, and says whether the batches ended first. */
  async read(batches: AsyncIterable<Messages>, readings: number, messages = Infinity): Promise<boolean> {
    const { reader } = this;
    const enough = reader.readingsSeen + readings;
    for await (const batch of batches) {
      for (let index = 0; index < batch.count; index++) {
        reader.read(singleMessage(batch, index), this.sink);
        if (--messages === 0 || reader.readingsSeen >= enough) return false;
      }
    }
    return true;
  }

  /** Throws if most readings are unusable. `which` words their number. */
  judge(which: (count: number) => string): Verdict {
    const { usable, reader } = this;
    if (reader.readingsSeen === 0) return { detail: 'no readings yet', isWarning: false };
    const reasons = [...this.reasons];
    const why = layoutOf(this.pipeline).isPrivate
      ? `first problem: ${reasons.at(0)?.[1].detail}`
      : reasons
          .sort(([, a], [, b]) => b.count - a.count)
          .slice(0, REASONS_SHOWN)
          .map(([reason, { count, detail }]) => `${count} ${reason}, such as: ${detail}`)
          .join('; ');
    const detail = `${usable} of ${which(reader.readingsSeen)} readings are usable${reasons.length > 0 ? ` (${why})` : ''}`;
    const share = usable / reader.readingsSeen;
    if (share < FAIL_BELOW) throw new BarycastError('INPUT', detail);
    return { detail, isWarning: share < WARN_BELOW };
  }
}

const theFirst = (count: number): string => `the first ${count}`;

export async function sampleFile(pipeline: Pipeline, onWarning: (message: string) => void): Promise<Verdict> {
  const { source, limits } = pipeline;
  const path = source.file!;
  const settled = await settleForFile(pipeline, path);
  const [sample, fields] = [new Sample(settled), wantedFields(settled)];
  const file = await openDataFile({ ...source, path, limits, onWarning }, fields);
  const isWide = !layoutOf(pipeline).isPrivate && (await stat(path)).isFile();
  const isWhole = await sample.read(messagesOf(file, fields), isWide ? FILE_READINGS : HEAD_READINGS);
  return sample.judge(isWide && isWhole ? String : theFirst);
}

type Bounds = readonly { start: number; end: number }[];

interface Stretch {
  readonly partition: number;
  readonly from: number;
  /** Offsets may have gaps, so it may run on to here for its messages. */
  readonly to: number;
  readonly messages: number;
}

/** Even steps through all the partitions laid end to end, so that each weighs as much as it holds. */
function stretchesOf(bounds: Bounds): Stretch[] {
  const total = bounds.reduce((sum, { start, end }) => sum + end - start, 0);
  const step = Math.max(STRETCH_MESSAGES, (total - STRETCH_MESSAGES) / (STRETCHES - 1));
  let before = 0;
  return bounds.flatMap(({ start, end }, partition) => {
    const shift = start - before;
    before += end - start;
    return Array.from({ length: STRETCHES }, (_, at): Stretch => {
      const [first, next] = [at, at + 1].map((steps) => shift + Math.round(steps * step));
      const [from, to] = [Math.max(start, first), Math.min(end, next)];
      return { partition, from, to, messages: Math.min(end, first + STRETCH_MESSAGES) - from };
    }).filter(({ messages }) => messages > 0);
  });
}

/** What a first run would read or, if that is only what is yet to come, the newest messages. */
async function boundsOf({ admin }: KafkaConnection, { source }: Pipeline, topic: string): Promise<Bounds> {
  const firsts = typeof source.start === 'number' ? await admin.offsetsAt(topic, source.start) : [];
  return (await admin.offsets(topic)).map(({ start, end }, partition) => {
    const first = source.start === 'latest' ? end - STRETCH_MESSAGES : (firsts[partition] ?? start);
    return { start: Math.min(end, Math.max(start, first)), end };
  });
}

export async function sampleTopic(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  topic: string,
): Promise<Verdict> {
  const [sample, decode] = [new Sample(pipeline), sourceDecoder(pipeline)];
  /** One fetch, and more while they bring it nearer to `to`. */
  async function* read(partition: number, from: number, to = from): AsyncGenerator<Messages> {
    const reader = kafka.reader(topic, partition, from);
    for (let before = -1; reader.position > before && (before < 0 || reader.position < to);) {
      before = reader.position;
      for (const records of await persist(() => reader.read(() => undefined))) {
        if (to > from && records.offsets[0] >= to) return;
        yield await decode(records, { topic, partition });
      }
    }
  }

  // These counts carry no noise, so a private source shows no more than its head.
  if (layoutOf(pipeline).isPrivate) {
    const heads = async function* (): AsyncGenerator<Messages> {
      for (const [partition, { start }] of (await kafka.admin.offsets(topic)).entries())
        yield* read(partition, start);
    };
    await sample.read(heads(), HEAD_READINGS);
    return sample.judge(theFirst);
  }
  for (const { partition, from, to, messages } of stretchesOf(await boundsOf(kafka, pipeline, topic)))
    await sample.read(read(partition, from, to), HEAD_READINGS, messages);
  return sample.judge((count) => `${count} sampled`);
}
