import type { Messages, RowSink } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { MessageFaults } from './message-faults.js';
import { type DecodedReading, ReadingDecoder } from './reading-decoder.js';
import type { Fault, Rejection } from './rejection.js';

/** Takes the readings of a batch of messages. */
export interface ReadingSink {
  /** Called before the readings of each message. */
  begin?(message: number): void;
  /** Returns why it refuses the reading, if it does. `values` are those of the wanted fields, as the message has them. */
  take(reading: DecodedReading, values: readonly unknown[]): Fault | undefined | void;
  /** Called after each message, once for each reason that it had no reading or a refused one. */
  readonly reject?: (rejection: Rejection) => void;
}

/** The one way from messages to readings, so that everything that reads a source sees the same ones. */
export class MessageReader {
  /** Taken and rejected alike. */
  readingsSeen = 0;
  private readonly decoder: ReadingDecoder;
  private readonly faults = new MessageFaults();

  constructor(job: Job) {
    this.decoder = new ReadingDecoder(job);
  }

  read(messages: Messages, sink: ReadingSink): void {
    const { decoder, faults } = this;
    let index = 0;
    const rows: RowSink = {
      row(values) {
        const fault = decoder.decode(values) ?? sink.take(decoder, values);
        if (fault) faults.add(fault, index);
        index++;
      },
      unreadable: (reason, detail) => faults.add({ reason, detail }, index++),
    };
    for (let message = 0; message < messages.count; message++) {
      sink.begin?.(message);
      index = 0;
      messages.decode(message, rows);
      this.readingsSeen += index;
      faults.flush(messages, message, index, sink.reject);
    }
  }
}

/** Gives every reading of a whole source to one sink. */
export async function readAll(job: Job, batches: AsyncIterable<Messages>, sink: ReadingSink): Promise<void> {
  const reader = new MessageReader(job);
  for await (const messages of batches) reader.read(messages, sink);
}
