// The payload of a record of the repartition topic: a JSON list of rows, from one input to one partition.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { formatOf } from '../../connectors/formats/formats.js';
import type { Decoder, Headers, MessageFacts } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import type { Piece } from '../readings/piece.js';
import type { RoutedMessages } from '../readings/reading-sink.js';

type Bytes = string | null;

/** A whole message, for a format that must first see the earlier ones. Bytes are in base64. */
interface Whole {
  readonly key: Bytes;
  readonly value: Bytes;
  readonly isDeflated?: true;
  readonly headers: [string, Bytes][];
  readonly stampMs: number | null;
}

/**
 * Rows are handed on in the order of `turnMs`, which is the record's time, or its input's watermark if that was later.
 * It depends on nothing but the record's own partition, so the order is the same in every run.
 */
export type RoutedRow =
  | [turnMs: number, offset: number, whole: Whole]
  | [
      turnMs: number,
      offset: number,
      timeMs: number,
      device: string,
      group: string | null,
      attribute: string,
      cells: readonly unknown[],
    ];

/** A birth that lists thousands of metrics fits a record only if it is compressed. */
const DEFLATED_FROM_BYTES = 16_000;

/** How far time stays behind the rows' turns. The readings in a whole message may be older than the message. */
export const lagOf = ({ pipeline, windows }: Job): number =>
  formatOf(pipeline.source).remembers ? windows.graceMs : 0;

const toText = (bytes: Buffer | null): Bytes => bytes?.toString('base64') ?? null;
const toBytes = (text: Bytes): Buffer | null => (text === null ? null : Buffer.from(text, 'base64'));

export function pieceRow(
  turnMs: number,
  offset: number,
  { timeMs, device, group, attribute, cells }: Piece,
): RoutedRow {
  return [turnMs, offset, timeMs, device, group, attribute, cells];
}

export function wholeRow(turnMs: number, offset: number, value: Buffer, message: MessageFacts): RoutedRow {
  const headers = [...message.headers()].map(([name, bytes]): [string, Bytes] => [name, toText(bytes)]);
  const body =
    value.length < DEFLATED_FROM_BYTES
      ? { value: toText(value) }
      : { value: toText(deflateRawSync(value)), isDeflated: true as const };
  return [turnMs, offset, { key: toText(message.key()), ...body, headers, stampMs: message.timestampMs() }];
}

function valueOf({ value, isDeflated }: Whole): Buffer {
  return isDeflated ? inflateRawSync(toBytes(value)!) : toBytes(value)!;
}

export interface Arrival {
  /** "topic:partition" */
  readonly input: string;
  readonly row: RoutedRow;
}

export interface RowReading {
  /** For whole messages. */
  readonly decoder?: Decoder;
  readonly lagMs: number;
  /** What a rejection shows of a piece. */
  readonly describe: (piece: Piece) => Buffer;
}

/** Unless `areInTurn`, they are handed on early, and say nothing of the time. */
export function arrivalsAsMessages(
  arrivals: readonly Arrival[],
  { decoder, describe, lagMs }: RowReading,
  areInTurn: boolean,
): RoutedMessages {
  function wholeAt(index: number): Whole | undefined {
    const { row } = arrivals[index];
    return row.length === 3 ? row[2] : undefined;
  }
  function pieceAt(index: number): Piece | undefined {
    const { row } = arrivals[index];
    return row.length === 3
      ? undefined
      : { timeMs: row[2], device: row[3], group: row[4], attribute: row[5], cells: row[6] };
  }
  const value = (index: number): Buffer =>
    wholeAt(index) ? valueOf(wholeAt(index)!) : describe(pieceAt(index)!);
  return {
    count: arrivals.length,
    pieceAt,
    value,
    notBeforeMs: (index) => (areInTurn ? arrivals[index].row[0] - lagMs : -Infinity),
    timestampMs: (index) => wholeAt(index)?.stampMs ?? NaN,
    decode(index, sink) {
      const bytes = value(index);
      decoder!(bytes, 0, bytes.length, sink);
    },
    origin(index) {
      const { input, row } = arrivals[index];
      const colon = input.lastIndexOf(':');
      return { topic: input.slice(0, colon), partition: Number(input.slice(colon + 1)), offset: row[1] };
    },
    key: (index) => (wholeAt(index) ? toBytes(wholeAt(index)!.key) : Buffer.from(pieceAt(index)!.device)),
    headers: (index): Headers =>
      new Map(wholeAt(index)?.headers.map(([name, text]) => [name, toBytes(text)])),
  };
}
