// The part of Sparkplug B's payload that readings need.
import { unzipSync } from 'node:zlib';
import { isMissingWord } from '../numbers.js';
import { isContainer } from '../paths.js';
import { ProtobufFault, ProtobufReader } from '../protobuf/reader.js';
import { ownType } from '../protobuf/schema.js';
import { writeProtobuf } from '../protobuf/writer.js';
import type { DecodeLimits } from '../rows.js';
import { timeParser } from '../time.js';
import { DATA_TYPES } from './values.js';

const payloadType = ownType(`
  message Payload {
    optional uint64 timestamp = 1;
    repeated Metric metrics = 2;
    optional uint64 seq = 3;
    optional string uuid = 4;
    optional bytes body = 5;
  }
  message Metric {
    optional string name = 1;
    optional uint64 alias = 2;
    optional uint64 timestamp = 3;
    optional uint32 datatype = 4;
    optional bool isHistorical = 5;
    optional bool isNull = 7;
    optional uint32 int = 10;
    optional uint64 long = 11;
    optional float float = 12;
    optional double double = 13;
    optional bool boolean = 14;
    optional string string = 15;
    optional bytes bytes = 16;
    optional Template template = 18;
  }
  message Template {
    repeated Metric metrics = 2;
    optional bool isDefinition = 5;
  }`);

type Long = number | bigint;

export interface Metric {
  readonly name?: string;
  readonly alias?: Long;
  readonly timestamp?: Long;
  readonly datatype?: number;
  readonly isHistorical?: boolean;
  readonly isNull?: boolean;
  readonly int?: number;
  readonly long?: Long;
  readonly float?: number;
  readonly double?: number;
  readonly boolean?: boolean;
  readonly string?: string;
  readonly bytes?: Buffer;
  readonly template?: { readonly metrics: readonly Metric[]; readonly isDefinition?: boolean };
}

export interface Payload {
  readonly timestamp?: Long;
  readonly metrics: readonly Metric[];
  readonly seq?: Long;
  readonly uuid?: string;
  readonly body?: Buffer;
}

/** The `uuid` of a payload whose body is another payload, in gzip or zlib. */
const COMPRESSED = 'SPBV1.0_COMPRESSED';

function inflate(body: Buffer, { messageBytes }: DecodeLimits): Buffer {
  try {
    return unzipSync(body, { maxOutputLength: messageBytes });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE'
      ? new ProtobufFault('too-large', `it expands beyond limits.messageBytes (${messageBytes})`)
      : new ProtobufFault('unparsable', 'its body does not decompress');
  }
}

/** Throws a ProtobufFault. */
export function readPayload(bytes: Buffer, limits: DecodeLimits): Payload {
  const reader = new ProtobufReader(limits, { mismatch: 'is not a Sparkplug B payload', keepsBytes: true });
  const read = (from: Buffer): Payload => reader.read(payloadType(), from) as unknown as Payload;
  const payload = read(bytes);
  return payload.uuid === COMPRESSED && payload.body ? read(inflate(payload.body, limits)) : payload;
}

/** NaN if it has none. A writer that leaves a time out often writes a zero. */
export const timeOf = ({ timestamp }: Payload | Metric): number => Number(timestamp) || NaN;

const parseTime = timeParser({});

function metricOf(name: string, value: unknown): object {
  if (value === null || (typeof value === 'string' && isMissingWord(value))) return { name, isNull: true };
  if (typeof value === 'number') return { name, datatype: DATA_TYPES.double, double: value };
  if (typeof value === 'boolean') return { name, datatype: DATA_TYPES.boolean, boolean: value };
  // Lists and objects go as JSON, which paths and vectors read.
  return { name, datatype: DATA_TYPES.string, string: isContainer(value) ? value : String(value) };
}

/** Every field but `time` and `device` becomes a metric with its name and type, as both a birth and data may have it. */
export function writePayload({
  time,
  device: _,
  ...fields
}: Record<string, unknown>): Buffer | { misfit: string } {
  const timestamp = time === undefined ? undefined : parseTime(time);
  if (timestamp !== undefined && !(timestamp > 0)) return { misfit: 'time' };
  const metrics = Object.entries(fields).flatMap(([name, value]) =>
    value === undefined ? [] : metricOf(name, value),
  );
  return writeProtobuf(payloadType(), { timestamp, metrics });
}
