import { createWriteStream } from 'node:fs';
import { pipeline as pipe } from 'node:stream/promises';
import { BarycastError, messageOf } from '../../common/errors.js';
import { type DataFile, messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import type { RowSink } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { featureFields } from '../pipeline/features.js';
import { attributeField, wantedFields } from '../pipeline/fields.js';
import { type FileRecord, fileRecords } from '../readings/file-records.js';
import { ReadingDecoder } from '../readings/reading-decoder.js';
import { ScoreStage } from '../stages/score.js';
import { entryIn, type Output } from '../stages/stage.js';
import { Model } from '../updates/model.js';
import type { Update } from '../updates/update.js';

/** Readings times (dims + clusters + 16) that are held at once, to tune fair plans to them. */
const MAX_HELD = 16_000_000;

/** Keeps a run's models, and then labels each row of the file with that of its own window. */
export class FileScorer {
  /** By group, and by the start of the window's last pane. */
  private readonly models = new Map<string | null, Map<number, Model>>();

  constructor(private readonly job: Job) {}

  add(update: Update): void {
    const paneMs = update.window ? Date.parse(update.window.end) - this.job.windows.everyMs : 0;
    entryIn(this.models, update.group, () => new Map()).set(paneMs, new Model(update, { replay: true }));
  }

  /** JSON Lines, which no spreadsheet would take for formulas. */
  async write(target: string): Promise<void> {
    if (attributeField(this.job.pipeline) !== undefined) await this.fitLabellers();
    await pipe(this.lines(), createWriteStream(target)).catch((cause: unknown) => {
      throw cause instanceof BarycastError
        ? cause
        : new BarycastError('INPUT', `Cannot write ${target}: ${messageOf(cause)}`, { cause });
    });
  }

  private open(): Promise<DataFile> {
    const { source, limits } = this.job.pipeline;
    return openDataFile({ ...source, path: source.file!, limits }, wantedFields(this.job.pipeline));
  }

  private modelOf(group: string | null, timeMs: number): Model | undefined {
    return this.models.get(group)?.get(this.job.windows.paneOf(timeMs));
  }

  /** A window that there is no room for still keeps to its plan's weights, but its last rows may go far. */
  private async fitLabellers(): Promise<void> {
    const { pipeline, space } = this.job;
    const decoder = new ReadingDecoder(this.job);
    const point = new Float64Array(space.dims);
    const held = new Map<Model, { coordinates: number[]; attributes: string[] }>();
    let room = MAX_HELD;
    const sink: RowSink = {
      row: (values) => {
        const model = !decoder.decode(values, point, 0) && this.modelOf(decoder.group, decoder.timeMs);
        if (!model) return;
        if (!held.has(model)) {
          const need = model.update.count! * (space.dims + model.update.centroids.length + 16);
          if (need > room) return;
          room -= need;
        }
        const { coordinates, attributes } = entryIn(held, model, () => ({ coordinates: [], attributes: [] }));
        coordinates.push(...point);
        attributes.push(decoder.attribute);
      },
      unreadable: () => undefined,
    };
    for await (const messages of messagesOf(await this.open(), wantedFields(pipeline)))
      for (let message = 0; message < messages.count; message++) messages.decode(message, sink);
    for (const [model, { coordinates, attributes }] of held)
      await model.fitTo(Float64Array.from(coordinates), attributes);
  }

  private async *lines(): AsyncGenerator<string> {
    const { pipeline } = this.job;
    const fields = wantedFields(pipeline);
    const stage = new ScoreStage(this.job, (group, timeMs) => this.modelOf(group, timeMs));
    // The file is read twice in step, once for the readings and once for the whole rows.
    const wholeRows = fileRecords(await this.open(), fields, featureFields(pipeline));
    const rows: FileRecord[] = [];
    for await (const messages of messagesOf(await this.open(), fields)) {
      while (rows.length < messages.count) rows.push(...((await wholeRows.next()).value as FileRecord[]));
      let text = '';
      for (const [index, { fields: row }] of rows.splice(0, messages.count).entries()) {
        const emit = (output: Output): void => {
          if (output.type === 'scored')
            text += `${JSON.stringify({ ...output.scored, ...(!Array.isArray(row) && { reading: row }) })}\n`;
        };
        const one = {
          ...messages,
          count: 1,
          decode: (_: number, sink: Parameters<typeof messages.decode>[1]) => messages.decode(index, sink),
          origin: () => messages.origin(index),
        };
        stage.process(one, { nowMs: 0, isCaughtUp: false, emit });
      }
      yield text;
    }
    await wholeRows.return(undefined);
  }
}
