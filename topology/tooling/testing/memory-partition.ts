import { type Decoder, type Headers, type Messages, NO_HEADERS } from '../../../connectors/formats/rows.js';

export interface MemoryMessage {
  readonly key: Buffer | null;
  readonly value: Buffer | null;

  readonly headers?: Headers;
  readonly timestampMs: number;
  /** Default: the partition's. */
  readonly topic?: string;
}

/** A partition of the source, which keeps its messages so that they can be read again after a crash. */
export class MemoryPartition {
  /** By offset. A hole is a message that was deleted. */
  readonly log: (MemoryMessage | undefined)[] = [];
  /** The next offset to read. */
  position = 0;
  committed = 0;

  constructor(
    private readonly place: { topic: string; partition: number },
    private readonly hasAppendTime: boolean,
  ) {}

  /** Every message from the position on. */
  read(decoder: Decoder): Messages {
    const messages = this.peek(decoder);
    this.position = this.log.length;
    return messages;
  }

  /** As `read`, but the position stays. */
  peek(decoder: Decoder): Messages {
    const { log, place, position } = this;
    const offsets = log.slice(position).flatMap((message, at) => (message ? position + at : []));
    const at = (index: number): MemoryMessage => log[offsets[index]]!;
    return {
      count: offsets.length,
      hasAppendTime: this.hasAppendTime,
      timestampMs: (index) => at(index).timestampMs,
      decode(index, sink) {
        const { value } = at(index);
        if (value) decoder(value, 0, value.length, sink);
        else sink.unreadable('null-value', 'the message has no value');
      },
      origin: (index) => ({ ...place, topic: at(index).topic ?? place.topic, offset: offsets[index] }),
      key: (index) => at(index).key,
      value: (index) => at(index).value,
      headers: (index) => at(index).headers ?? NO_HEADERS,
    };
  }
}
