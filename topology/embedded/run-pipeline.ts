import { setImmediate } from 'node:timers/promises';
import { BarycastError, refuse } from '../../common/errors.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { isContainer } from '../../connectors/formats/paths.js';
import { memoryMessages } from '../../connectors/formats/records.js';
import type { Decoder, Messages, RowSink } from '../../connectors/formats/rows.js';
import { treeReader } from '../../connectors/formats/tree.js';
import { compile } from '../pipeline/compile.js';
import { pipelineFrom } from '../pipeline/define.js';
import type { Possibly } from '../pipeline/definition.js';
import { deviceSourceOf } from '../pipeline/fields.js';
import type { Pipeline, PipelineDefinition } from '../pipeline/schema.js';
import { pickerOf, wantedFields } from '../pipeline/shaping.js';
import type { Rejection } from '../readings/rejection.js';
import type { Update } from '../updates/update.js';
import { EmbeddedDriver } from './embedded-driver.js';
import { scaledSource } from './measure-scale.js';
import { needsSchedule, schedulePanes } from './pane-schedule.js';
import { runBatches, type RunListeners } from './run-batches.js';

const BATCH_RECORDS = 2048;

export interface RunPipelineOptions extends RunListeners {
  /** Without it, the first record that is in no window throws an error. A rejection's `line` counts records from 1. */
  readonly onRejection?: (rejection: Rejection) => void;
}

type Records = Iterable<unknown> | AsyncIterable<unknown>;

/** A definition for `runPipeline`, whose records stand for the source. */
export type RecordsDefinition = Omit<PipelineDefinition, 'source'> &
  Partial<Pick<PipelineDefinition, 'source'>>;

/** A record as it was when it came, which gives its rows when their turn comes. */
type Taken = (sink: RowSink) => void;

/** Where the source names its format, text and bytes are messages in it. */
function recordTaker(pipeline: Pipeline): (record: unknown) => Taken {
  const { source, limits } = pipeline;
  const [fields, pick] = [wantedFields(pipeline), pickerOf(pipeline)];
  const unpack = source.each === undefined ? undefined : treeReader(fields, limits, source);
  const hasFormat = source.format !== 'auto' || Boolean(source.schema ?? source.decode);
  const hasVectors = pipeline.features.some((feature) => 'length' in feature);
  const copy = (value: unknown): unknown =>
    Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value as ArrayLike<unknown>) : value;
  let decoder: Decoder | undefined;
  return (record) => {
    if (hasFormat && (record instanceof Uint8Array || typeof record === 'string')) {
      const bytes = Buffer.from(record as Uint8Array);
      const decode = (decoder ??= messageDecoder(source, fields, limits));
      return (sink) => decode(bytes, 0, bytes.length, sink);
    }
    if (unpack && isContainer(record)) {
      const rows: Taken[] = [];
      unpack(record, {
        row(values) {
          const kept = values.map(copy);
          rows.push((sink) => sink.row(kept));
        },
        unreadable: (reason, detail) => void rows.push((sink) => sink.unreadable(reason, detail)),
      });
      return (sink) => rows.forEach((give) => give(sink));
    }
    const picked = pick(record);
    if (typeof picked === 'string') return (sink) => sink.unreadable('unparsable', picked);
    const values = hasVectors ? picked.map(copy) : picked.slice();
    return (sink) => sink.row(values);
  };
}

/** Gives a batch when it is full, or when the source pauses. `take` copies a record, which its source may reuse. */
async function* batchesOf(
  records: Records,
  take: (record: unknown) => Taken,
  stop: AbortSignal,
): AsyncGenerator<Taken[]> {
  let batch: Taken[] = [];
  if (!(Symbol.asyncIterator in records)) {
    for (const record of records) if (batch.push(take(record)) === BATCH_RECORDS) yield batch.splice(0);
    yield batch;
    return;
  }
  const source = records[Symbol.asyncIterator]();
  // A source that is silent would hold up a caller who waited for it to close.
  stop.addEventListener('abort', () => void Promise.resolve(source.return?.()).catch(() => undefined));
  let pause: Promise<undefined> | undefined;
  for (let next = source.next(); ;) {
    let result: IteratorResult<unknown> | undefined;
    try {
      result = await (pause ? Promise.race([pause, next]) : next);
    } catch (error) {
      // What came before the failure may close a window.
      yield batch;
      throw error;
    }
    if (result?.done) break;
    if (result) batch.push(take(result.value));
    if (!result || batch.length === BATCH_RECORDS) {
      yield batch;
      [batch, pause] = [[], undefined];
    } else pause ??= setImmediate(undefined);
    if (result) next = source.next();
  }
  yield batch;
}

function throwRejection({ origin, detail, reason }: Rejection): void {
  // Every device has a first reading.
  if (reason === 'no-history') return;
  const what = 'line' in origin ? `Record ${origin.line} is` : 'Some records are';
  throw new BarycastError(
    'INPUT',
    `${what} in no window (${reason}): ${detail}. To go on without such records, pass onRejection.`,
  );
}

/** The pipeline as it runs on records: as on a file if they can be read twice, and else as on standard input. */
function overRecords(pipeline: Pipeline, canReadTwice: boolean): Pipeline {
  if (deviceSourceOf(pipeline) === 'key')
    refuse(
      `${pipeline.operator.method} takes each device from its message's key, and records have none. Name the field as "device".`,
    );
  const file = (canReadTwice && pipeline.source.file) || STANDARD_INPUT;
  return {
    ...pipeline,
    source: { ...pipeline.source, topic: undefined, pattern: undefined, file },
    score: undefined,
    synthetic: undefined,
  };
}

/** Runs a pipeline on records in place of its source, with no broker, and gives each update as its window closes. */
export function runPipeline(
  pipeline: Pipeline | RecordsDefinition,
  records: Records,
  options?: RunPipelineOptions,
): AsyncGenerator<Update>;
export function runPipeline<const Given>(
  pipeline: Given & Possibly<RecordsDefinition, Given>,
  records: Records,
  options?: RunPipelineOptions,
): AsyncGenerator<Update>;
export async function* runPipeline(
  given: unknown,
  records: Records,
  options: RunPipelineOptions = {},
): AsyncGenerator<Update> {
  const checked = pipelineFrom(given, { source: { file: STANDARD_INPUT } });
  if (
    typeof records !== 'object' ||
    !records ||
    !(Symbol.iterator in records || Symbol.asyncIterator in records)
  )
    throw new BarycastError(
      'INPUT',
      'The records must be a list, an iterable or an async iterable of objects.',
    );
  const written = compile(overRecords(checked, Array.isArray(records)));
  const [take, stop] = [recordTaker(written.pipeline), new AbortController()];
  async function* read(): AsyncGenerator<Messages> {
    let line = 1;
    for await (const batch of batchesOf(records, take, stop.signal)) {
      yield { ...memoryMessages(batch.length, line, () => []), decode: (index, sink) => batch[index](sink) };
      line += batch.length;
    }
  }

  const { isWindowed, usesWatermarks } = written.windows;
  const isReadTwice = isWindowed ? !usesWatermarks : needsSchedule(written) && Array.isArray(records);
  const schedule = isReadTwice ? await schedulePanes(written, read()) : undefined;
  const scheduled = (): AsyncGenerator<Messages> => schedule?.(read()) ?? read();
  const source = scheduled();
  let driver: EmbeddedDriver | undefined;
  try {
    const readAgain = Array.isArray(records) ? scheduled : undefined;
    const { job, batches, clock } = await scaledSource(written, source, readAgain, options);
    await job.operator.prepare?.(Infinity);
    driver = new EmbeddedDriver(job, { clock });
    const { onRejection = throwRejection, onWarning, onCounts, onEvent, onDevice } = options;
    yield* runBatches(job, driver, batches, { onRejection, onWarning, onCounts, onEvent, onDevice });
  } finally {
    driver?.dispose();
    stop.abort();
    source.return(undefined).catch(() => undefined);
  }
}
