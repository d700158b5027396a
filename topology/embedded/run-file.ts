import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { BarycastError } from '../../common/errors.js';
import { type DataFile, messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { displayName } from '../../connectors/files/text.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { compile } from '../pipeline/compile.js';
import { keepsOrder } from '../pipeline/fields.js';
import { needsScale } from '../pipeline/scale.js';
import type { Pipeline } from '../pipeline/schema.js';
import { numberFlags, wantedFields } from '../pipeline/shaping.js';
import type { Update } from '../updates/update.js';
import { EmbeddedDriver } from './embedded-driver.js';
import { scaledSource } from './measure-scale.js';
import { needsSchedule, schedulePanes } from './pane-schedule.js';
import { runBatches, type RunListeners } from './run-batches.js';
import { FileScorer } from './score-file.js';
import { settleForFile } from './settle-format.js';
import { SyntheticFile } from './synthetic-file.js';

export interface FileRunOptions extends RunListeners {
  /** `share` runs from 0 to 1, and is NaN for a stream. */
  readonly onProgress?: (progress: { readings: number; share: number }) => void;
  /** Read in place of standard input. */
  readonly stream?: Readable;
  /** The source, if the caller has already opened it to look inside. Not for a windowed file, which is read twice. */
  readonly opened?: DataFile;
}

const TOTALS_ROW = /^[\s,;|]*(grand total|totals?|sum)[ :]*([,;|\t]|$)/i;

/** Runs a pipeline over its file or standard input, and gives each update as its window closes. */
export async function* runFile(pipeline: Pipeline, options: FileRunOptions = {}): AsyncGenerator<Update> {
  const { source, limits } = pipeline;
  const path = source.file;
  if (path === undefined)
    throw new BarycastError('CONFIG', 'This pipeline reads a topic. Run it with runKafka.');
  const stats = path === STANDARD_INPUT ? undefined : await stat(path).catch(() => undefined);
  if (stats?.isFile()) pipeline = await settleForFile(pipeline, path);
  const fields = wantedFields(pipeline);
  const written = compile(pipeline);
  await written.operator.prepare?.(Infinity);
  const synthetic = pipeline.synthetic && new SyntheticFile(pipeline, pipeline.synthetic.file!);
  const { isWindowed, usesWatermarks } = written.windows;
  const isReadTwice = isWindowed ? !usesWatermarks : needsSchedule(written) && Boolean(stats?.isFile());
  if ((isReadTwice || pipeline.score) && stats?.isFIFO()) {
    throw new BarycastError(
      'CONFIG',
      `${path} is a pipe, and a windowed or scored file is read twice. Pipe it to source.file "-".`,
    );
  }

  const isMeasuredWhole = needsScale(pipeline) && Boolean(stats?.isFile());
  const lastPass = Number(isReadTwice) + Number(isMeasuredWhole);
  let driver: EmbeddedDriver | undefined;
  let share = NaN;
  const progress = (): void => options.onProgress?.({ readings: driver?.readingsSeen ?? 0, share });
  async function* read(pass: number): AsyncGenerator<Messages> {
    const onBytes = (bytes: number): void => {
      share = (pass + bytes / (stats?.size || NaN)) / (lastPass + 1);
      progress();
    };
    const onWarning = pass === lastPass ? options.onWarning : undefined;
    const stream = path === STANDARD_INPUT ? options.stream : undefined;
    yield* messagesOf(
      (!isReadTwice && pass === lastPass && options.opened) ||
        (await openDataFile({ ...source, path: path!, limits, stream, onBytes, onWarning }, fields)),
      fields,
      numberFlags(pipeline),
    );
  }
  let [rows, endsWithTotals] = [0, false];
  function onTurn(messages: Messages | undefined): void {
    rows += messages?.count ?? 0;
    if (messages?.count) endsWithTotals = TOTALS_ROW.test(String(messages.value(messages.count - 1)));
    progress();
  }
  function onEnd(): void {
    if (rows === 0 || (driver!.readingsSeen === 0 && !keepsOrder(pipeline)))
      throw new BarycastError('INPUT', `${displayName(path!)} is empty: it has no rows of data.`);
    if (endsWithTotals)
      options.onWarning?.(
        `The last row of ${displayName(path!)} looks like totals, but is treated like any other row. If it is no reading, delete it or put # before it.`,
      );
  }

  try {
    const schedule = isReadTwice ? await schedulePanes(written, read(0)) : undefined;
    const scheduled = (pass: number): AsyncGenerator<Messages> => schedule?.(read(pass)) ?? read(pass);
    const readAgain = isMeasuredWhole ? () => scheduled(lastPass - 1) : undefined;
    const { job, batches, clock } = await scaledSource(written, scheduled(lastPass), readAgain, options);
    if (job !== written) await job.operator.prepare?.(Infinity);
    const scorer = pipeline.score && new FileScorer(job);
    driver = new EmbeddedDriver(job, { clock });
    for await (const update of runBatches(job, driver, batches, {
      ...options,
      onTurn,
      onEnd,
    })) {
      scorer?.add(update);
      await synthetic?.add(update);
      yield update;
    }
    await scorer?.write(pipeline.score!.file!, schedule);
  } finally {
    driver?.dispose();
  }
}
