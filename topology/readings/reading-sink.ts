import type { Messages } from '../../connectors/formats/rows.js';
import type { Piece } from './piece.js';
import type { DecodedReading } from './reading-decoder.js';
import type { Fault, Rejection } from './rejection.js';

/** What became of records that are neither a reading of their own nor rejected. */
export interface RecordCounts {
  /** Left out by `source.where`, by a pivot that has no use for their name, or by a format as no reading. */
  filtered: number;
  /** Joined into readings by a pivot. */
  pivoted: number;
}

/** Takes the readings of a batch of messages. */
export interface ReadingSink {
  /** The time of a record that has none, in a message that has none. */
  readonly nowMs?: number;
  /** Called before the readings of each message. */
  begin?(message: number): void;
  /** Returns why it refuses the reading, if it does. `values` are those of `readingFields`, as the message has them. */
  take(reading: DecodedReading, values: readonly unknown[]): Fault | undefined | void;
  /** Called after each message, once for each reason that it had no reading or a refused one. */
  readonly reject?: (rejection: Rejection) => void;
  /** Where records wait for each other, `take` gets a reading long after its message. This gets each record as it comes. */
  admit?(piece: Piece): Fault | undefined;
  /** Called once an admitted record waits. */
  admitted?(piece: Piece): void;
  /** Takes each admitted record away, in place of letting it wait here. */
  readonly divert?: (piece: Piece) => Fault | undefined;
  count?(counts: RecordCounts): void;
  advise?(text: string): void;
}

/** A batch that has come through the repartition topic, in order of time. */
export interface RoutedMessages extends Messages {
  /** What was made of the message before it was routed. Undefined if it came whole. */
  pieceAt(index: number): Piece | undefined;
  /** Nothing before this time follows the message. */
  notBeforeMs(index: number): number;
}

export const areRouted = (messages: Messages): messages is RoutedMessages => 'pieceAt' in messages;
