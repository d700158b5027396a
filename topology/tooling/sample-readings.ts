// Tries a pipeline on its data, for `check`.
import { stat } from 'node:fs/promises';
import { messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { persist } from '../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../connectors/kafka/connection.js';
import { schedulePanes } from '../embedded/pane-schedule.js';
import { settleForFile } from '../embedded/settle-format.js';
import { compile } from '../pipeline/compile.js';
import { isRouted, keepsOrder, remembersDevices } from '../pipeline/fields.js';
import { layoutOf } from '../pipeline/layout.js';
import type { Pipeline } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';
import { sourceDecoder } from '../readings/source-decoder.js';
import { Sample, type Verdict } from './sample.js';

/** All that is looked at of a private source or a pipe, and the most of one stretch of a topic. */
const HEAD_READINGS = 1000;
const FILE_READINGS = 5_000_000;
const STRETCHES = 40;
const STRETCH_MESSAGES = 50;
/** Where a reading depends on earlier messages, so many from the start of a topic are read in place of stretches. */
const HEAD_MESSAGES = 50_000;

const theFirst = (count: number): string => `the first ${count}`;

export async function sampleFile(given: Pipeline, onWarning: (message: string) => void): Promise<Verdict> {
  const path = given.source.file!;
  const pipeline = await settleForFile(given, path);
  const { source, limits } = pipeline;
  const [sample, fields] = [new Sample(pipeline), wantedFields(pipeline)];
  const open = async (warn?: typeof onWarning): Promise<AsyncIterable<Messages>> =>
    messagesOf(await openDataFile({ ...source, path, limits, onWarning: warn }, fields), fields);
  const isWide = !layoutOf(pipeline).isPrivate && (await stat(path)).isFile();
  const schedule =
    isWide && keepsOrder(pipeline) ? await schedulePanes(compile(pipeline), await open()) : undefined;
  const batches = await open(onWarning);
  const isWhole = await sample.read(schedule?.(batches) ?? batches, isWide ? FILE_READINGS : HEAD_READINGS);
  if (isWhole) sample.closeThrough(Infinity);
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
  sampled: string,
): Promise<Verdict> {
  const isOnly = pipeline.source.topic!.length === 1 && (await kafka.admin.partitionCount(sampled)) === 1;
  const [sample, decode] = [new Sample(pipeline, isOnly), sourceDecoder(pipeline)];
  /** One fetch, and more while they bring it nearer to `to`. */
  async function* read(
    partition: number,
    from: number,
    to = from,
    topic = sampled,
  ): AsyncGenerator<Messages> {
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
      for (const [partition, { start }] of (await kafka.admin.offsets(sampled)).entries())
        yield* read(partition, start);
    };
    await sample.read(heads(), HEAD_READINGS);
    return sample.judge(theFirst);
  }
  if (remembersDevices(pipeline)) {
    // One reading may then come from several topics.
    const topics = isRouted(pipeline) ? pipeline.source.topic! : [sampled];
    const heads = [];
    for (const topic of topics)
      for (const [partition, { start, end }] of (await boundsOf(kafka, pipeline, topic)).entries())
        if (start < end) heads.push(read(partition, start, end, topic));
    await sample.readSideBySide(heads, Math.ceil(HEAD_MESSAGES / heads.length));
    return sample.judge(theFirst);
  }
  for (const { partition, from, to, messages } of stretchesOf(await boundsOf(kafka, pipeline, sampled)))
    await sample.read(read(partition, from, to), HEAD_READINGS, messages);
  return sample.judge((count) => `${count} sampled`);
}
