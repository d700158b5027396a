import { createWriteStream } from 'node:fs';
import { pipeline as pipe } from 'node:stream/promises';
import { BarycastError, messageOf } from '../../common/errors.js';
import type { Pipeline } from '../pipeline/schema.js';
import { syntheticRows } from '../pipeline/synthetic-rows.js';
import type { Update } from '../updates/update.js';

const CHUNK_CHARACTERS = 1 << 16;

/** An apostrophe keeps a spreadsheet from running text as a formula. */
function csvCell(value: string | number): string {
  const text = String(value);
  const safe = /^[=+\-@\t\r]/.test(text) && !Number.isFinite(Number(text)) ? `'${text}` : text;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Writes each update's synthetic rows to `synthetic.file`: CSV if its name says so, and otherwise JSON Lines. */
export class SyntheticFile {
  private isStarted = false;
  private hasHeader = false;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly path: string,
  ) {}

  /** The first update replaces what the file held. */
  async add(update: Update): Promise<void> {
    const flags = this.isStarted ? 'a' : 'w';
    this.isStarted = true;
    await pipe(this.chunks(update), createWriteStream(this.path, { flags })).catch((cause: unknown) => {
      throw new BarycastError('INPUT', `Cannot write ${this.path}: ${messageOf(cause)}`, { cause });
    });
  }

  private *chunks(update: Update): Generator<string> {
    const isCsv = /\.csv$/i.test(this.path);
    let text = '';
    for (const row of syntheticRows(this.pipeline, update)) {
      if (isCsv && !this.hasHeader) text += `${Object.keys(row).map(csvCell).join()}\n`;
      this.hasHeader = true;
      text += `${isCsv ? Object.values(row).map(csvCell).join() : JSON.stringify(row)}\n`;
      if (text.length < CHUNK_CHARACTERS) continue;
      yield text;
      text = '';
    }
    yield text;
  }
}
