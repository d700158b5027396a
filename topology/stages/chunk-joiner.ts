import { BarycastError } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../change-log.js';
import type { SummaryChunk } from './handoff.js';

/**
 * Joins the chunks of summaries. An input's chunks come in order, but a checkpoint may fall between them.
 * State entries:  ["chunk", input, index]  the chunk.
 */
export class ChunkJoiner {
  private readonly held = new Map<string, Uint8Array[]>();

  constructor(
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[input, index], bytes] of entriesOf<[string, number]>(restored, 'chunk')) {
      entryIn(this.held, input, () => [])[index] = bytes;
    }
  }

  /** The whole summary, once its last chunk is in. */
  add({ input, chunk, chunks }: SummaryChunk, payload: Uint8Array): Uint8Array | undefined {
    const held = entryIn(this.held, input, () => []);
    if (chunk !== held.length) {
      throw new BarycastError(
        'CORRUPT',
        `A summary from ${input} lacks a chunk: records of the summaries topic were lost.`,
      );
    }
    if (chunk + 1 < chunks) {
      held.push(payload);
      this.log.set(entryKey('chunk', input, chunk), () => payload);
      return undefined;
    }
    held.forEach((_, index) => this.log.delete(entryKey('chunk', input, index)));
    return chunk === 0 ? payload : Buffer.concat([...held.splice(0), payload]);
  }
}
