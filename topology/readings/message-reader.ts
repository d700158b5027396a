import {
  type Headers,
  type Messages,
  NO_HEADERS,
  type Origin,
  type RowSink,
} from '../../connectors/formats/rows.js';
import type { ChangeLog, State } from '../change-log.js';
import type { Job } from '../pipeline/compile.js';
import { shapingOf } from '../pipeline/shaping.js';
import { MessageFaults } from './message-faults.js';
import { ReadingDecoder } from './reading-decoder.js';
import { areRouted, type ReadingSink, type RecordCounts } from './reading-sink.js';
import { type CurrentMessage, Shaper } from './shaping/shaper.js';

/** One message of a batch at a time. */
export class MessageCursor implements CurrentMessage {
  messages!: Messages;
  index = 0;

  readonly origin = (): Origin => this.messages.origin(this.index);

  get isStream(): boolean {
    return this.messages.completeThroughMs === undefined;
  }

  key(): Buffer | null {
    return this.messages.key(this.index);
  }

  topic(): string | undefined {
    const origin = this.origin();
    return 'topic' in origin ? origin.topic : undefined;
  }

  headers(): Headers {
    return this.messages.headers?.(this.index) ?? NO_HEADERS;
  }

  timestampMs(): number {
    return this.messages.timestampMs(this.index);
  }
}

/** The one way from messages to readings, so that everything that reads a source sees the same ones. */
export class MessageReader {
  private rowsSeen = 0;
  private readonly decoder: ReadingDecoder;
  private readonly shaper: Shaper | undefined;
  private readonly faults = new MessageFaults();
  private readonly cursor = new MessageCursor();
  private readonly counts: RecordCounts = { filtered: 0, pivoted: 0 };

  /** What shaping remembers goes to `log`, and comes back from `restored`. */
  constructor(job: Job, log?: ChangeLog, restored?: State) {
    const shaping = shapingOf(job.pipeline);
    this.decoder = new ReadingDecoder(job);
    this.shaper = shaping && new Shaper(job, shaping, this.decoder, this.counts, log, restored);
  }

  /** Taken, rejected and filtered alike. Records that wait count once they have become a reading. */
  get readingsSeen(): number {
    return this.rowsSeen + (this.shaper?.seen ?? 0);
  }

  read(messages: Messages, sink: ReadingSink): void {
    const { decoder, shaper, faults, cursor, counts } = this;
    const routed = areRouted(messages) ? messages : undefined;
    let index = 0;
    const rows: RowSink = {
      row(values) {
        const fault = shaper
          ? shaper.row(values, cursor)
          : (decoder.decode(values) ?? sink.take(decoder, values));
        if (fault) faults.add(fault, index);
        index++;
      },
      unreadable: (reason, detail) => faults.add({ reason, detail }, index++),
      leaveOut() {
        counts.filtered++;
        index++;
      },
      message: cursor,
      memory: shaper?.memory,
    };
    cursor.messages = messages;
    for (let message = 0; message < messages.count; message++) {
      cursor.index = message;
      sink.begin?.(message);
      shaper?.begin(cursor, sink);
      index = 0;
      const piece = routed?.pieceAt(message);
      if (piece) {
        const fault = shaper!.piece(piece, cursor);
        if (fault) faults.add(fault, index);
        index++;
      } else messages.decode(message, rows);
      shaper?.end();
      this.rowsSeen += index;
      faults.flush(messages, message, index, sink.reject);
    }
    shaper?.endBatch(messages.completeThroughMs, sink);
    this.report(sink);
  }

  /** No record before `timeMs` is still to come, so the readings that wait for one are handed on. */
  closeThrough(timeMs: number, sink: ReadingSink): void {
    this.shaper?.closeThrough(timeMs, sink);
    this.report(sink);
  }

  /** Time has moved from the start of one pane to that of a later one. */
  passPanes(fromMs: number, toMs: number, sink: ReadingSink): void {
    this.closeThrough(toMs, sink);
    this.shaper?.expire(fromMs, toMs);
  }

  private report(sink: ReadingSink): void {
    const { counts } = this;
    if (counts.filtered + counts.pivoted === 0) return;
    sink.count?.({ ...counts });
    counts.filtered = counts.pivoted = 0;
  }
}

/** Gives every reading of a whole source to one sink. */
export async function readAll(job: Job, batches: AsyncIterable<Messages>, sink: ReadingSink): Promise<void> {
  const reader = new MessageReader(job);
  for await (const messages of batches) reader.read(messages, sink);
  reader.closeThrough(Infinity, sink);
}
