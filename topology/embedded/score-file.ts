import { createWriteStream } from 'node:fs';
import { pipeline as pipe } from 'node:stream/promises';
import { BarycastError, messageOf } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import { type DataFile, messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { type Container, pickField } from '../../connectors/formats/paths.js';
import { type Messages, singleMessage, textOf } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { attributeField, keepsOrder } from '../pipeline/fields.js';
import { numberFields, shapingOf, wantedFields } from '../pipeline/shaping.js';
import { type FileRecord, fileRecords } from '../readings/file-records.js';
import { readAll } from '../readings/message-reader.js';
import { ModelShelf, previousWindowFinder, scoresByPreviousWindow } from '../stages/model-shelf.js';
import { ScoreStage } from '../stages/score.js';
import type { Output } from '../stages/stage.js';
import { Model } from '../updates/model.js';
import type { Update } from '../updates/update.js';
import type { Schedule } from './pane-schedule.js';

/** Readings times (dims + clusters + 16) that are held at once, to tune fair plans to them. */
const MAX_HELD = 16_000_000;

/** Keeps a run's models, and then labels each row of the file with that of its own window, or of the one before. */
export class FileScorer {
  /** By group, and by the start of the window's last pane. */
  private readonly models = new Map<string | null, Map<number, Model>>();

  /** In their place, under `score.by: previous-window`. */
  private readonly shelf: ModelShelf | undefined;

  constructor(private readonly job: Job) {
    if (scoresByPreviousWindow(job.pipeline)) this.shelf = new ModelShelf();
  }

  add(update: Update): void {
    if (this.shelf) return this.shelf.add(update);
    const paneMs = update.window ? Date.parse(update.window.end) - this.job.windows.everyMs : 0;
    entryIn(this.models, update.group, () => new Map()).set(paneMs, new Model(update, { replay: true }));
  }

  /** JSON Lines, which no spreadsheet would take for formulas. */
  async write(target: string, schedule?: Schedule): Promise<void> {
    const { pipeline } = this.job;
    const read = async (): Promise<AsyncIterable<Messages>> => {
      const batches = messagesOf(await this.open(), wantedFields(pipeline));
      return schedule?.(batches) ?? batches;
    };
    if (!this.shelf && attributeField(pipeline) !== undefined) await this.fitLabellers(await read());
    const isRowForReading = !keepsOrder(pipeline) && pipeline.source.each === undefined;
    await pipe(this.lines(await read(), isRowForReading), createWriteStream(target)).catch(
      (cause: unknown) => {
        throw cause instanceof BarycastError
          ? cause
          : new BarycastError('INPUT', `Cannot write ${target}: ${messageOf(cause)}`, { cause });
      },
    );
  }

  private open(): Promise<DataFile> {
    const { source, limits } = this.job.pipeline;
    return openDataFile({ ...source, path: source.file!, limits }, wantedFields(this.job.pipeline));
  }

  private modelOf(group: string | null, timeMs: number): Model | undefined {
    return this.models.get(group)?.get(this.job.windows.paneOf(timeMs));
  }

  /** A window that there is no room for still keeps to its plan's weights, but its last rows may go far. */
  private async fitLabellers(batches: AsyncIterable<Messages>): Promise<void> {
    const { space } = this.job;

    const held = new Map<Model, { coordinates: number[]; attributes: string[] }>();
    let room = MAX_HELD;
    await readAll(this.job, batches, {
      take: (reading) => {
        const model = this.modelOf(reading.group, reading.timeMs);
        if (!model) return;
        if (!held.has(model)) {
          const need = model.update.count! * (space.dims + model.update.centroids.length + 16);
          if (need > room) return;
          room -= need;
        }
        const { coordinates, attributes } = entryIn(held, model, () => ({ coordinates: [], attributes: [] }));
        coordinates.push(...reading.coordinates);
        attributes.push(reading.attribute);
      },
    });
    for (const [model, { coordinates, attributes }] of held)
      await model.fitTo(Float64Array.from(coordinates), attributes);
  }

  /** Where each row is one reading, a line holds the whole row, with any derived features. Otherwise it holds the reading. */
  private async *lines(batches: AsyncIterable<Messages>, isRowForReading: boolean): AsyncGenerator<string> {
    const { pipeline } = this.job;
    const { shelf } = this;
    const previous =
      shelf &&
      previousWindowFinder(this.job.windows, Date.now, (group, paneMs) => shelf.before(group, paneMs));
    const stage = new ScoreStage(this.job, previous ?? ((group, timeMs) => this.modelOf(group, timeMs)));
    const derived = (shapingOf(pipeline)?.features ?? []).flatMap(({ name, isDerived }) =>
      isDerived ? String(name) : [],
    );
    const { device: named } = pipeline;
    const deviceOf =
      named === undefined || typeof named === 'object'
        ? undefined
        : (fields: Container) => textOf(pickField(fields, named));
    let row: FileRecord['fields'];
    const lines: string[] = [];
    const emit = (output: Output): void => {
      if (output.type !== 'scored') return;
      const { reading } = output.scored;
      const whole = row &&
        !Array.isArray(row) && {
          ...row,
          ...Object.fromEntries(derived.map((name) => [name, reading[name]])),
        };
      const device = output.scored.device ?? (row && deviceOf?.(row));
      lines.push(`${JSON.stringify({ ...output.scored, reading: whole || reading, device })}\n`);
    };
    const context = { nowMs: 0, isCaughtUp: false, emit };
    // The file is read twice in step, once for the readings and once for the whole rows.
    const wholeRows = isRowForReading
      ? fileRecords(await this.open(), wantedFields(pipeline), numberFields(pipeline))
      : undefined;
    const rows: FileRecord[] = [];
    for await (const messages of batches) {
      if (!wholeRows) stage.process(messages, context);
      while (wholeRows && rows.length < messages.count)
        rows.push(...((await wholeRows.next()).value as FileRecord[]));
      for (const [index, { fields }] of rows.splice(0, messages.count).entries()) {
        row = fields;
        stage.process(singleMessage(messages, index), context);
      }
      yield lines.splice(0).join('');
    }
    stage.finish(Number.MAX_SAFE_INTEGER, context);
    yield lines.join('');
    await wholeRows?.return(undefined);
  }
}
