import { createWriteStream } from 'node:fs';
import { pipeline as pipe } from 'node:stream/promises';
import { BarycastError, messageOf } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import { type DataFile, messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { singleMessage } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { featureFields } from '../pipeline/features.js';
import { attributeField, wantedFields } from '../pipeline/fields.js';
import { type FileRecord, fileRecords } from '../readings/file-records.js';
import { readAll } from '../readings/message-reader.js';
import { ScoreStage } from '../stages/score.js';
import type { Output } from '../stages/stage.js';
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

    const held = new Map<Model, { coordinates: number[]; attributes: string[] }>();
    let room = MAX_HELD;
    await readAll(this.job, messagesOf(await this.open(), wantedFields(pipeline)), {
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
        stage.process(singleMessage(messages, index), { nowMs: 0, isCaughtUp: false, emit });
      }
      yield text;
    }
    await wholeRows.return(undefined);
  }
}
