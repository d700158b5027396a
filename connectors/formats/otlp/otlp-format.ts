import { refuse } from '../../../common/errors.js';
import type { Format, FormatOptions, OutgoingRow } from '../format.js';
import { nameTest, namesWithin } from '../metric-names.js';
import type { Container } from '../paths.js';
import { orFault, ProtobufFault } from '../protobuf/reader.js';
import { type DecodeLimits, type FieldRef, type RowSink, textOf } from '../rows.js';
import { timeParser } from '../time.js';
import { treeReader } from '../tree.js';
import { recordsOf } from './records.js';
import { isJsonRequest, readJsonRequest, readRequest } from './request.js';

/** For what is only looked at, and not read. */
const SAMPLE_LIMITS: DecodeLimits = { messageBytes: 8 << 20, depth: 64, arrayLength: 100_000 };

type Read<Input> = (input: Input, limits: DecodeLimits) => Container;

function reader<Input>(
  read: Read<Input>,
  fields: readonly FieldRef[],
  limits: DecodeLimits,
  { each }: FormatOptions = {},
): (input: Input, sink: RowSink) => void {
  if (each !== undefined) refuse('source.each has no use with otlp, which gives metrics by name itself.');
  const [isWanted, readTree] = [nameTest(namesWithin(fields)), treeReader(fields, limits)];
  return (input, sink) => {
    const records = orFault(() => recordsOf(read(input, limits), isWanted, limits));
    if (records instanceof ProtobufFault) sink.unreadable(records.reason, records.message);
    else if (records.length === 0) sink.leaveOut?.();
    else readTree(records, sink);
  };
}

function parse<Input>(read: Read<Input>, input: Input, limits: DecodeLimits): object[] | undefined {
  const records = orFault(() => recordsOf(read(input, limits), () => true, limits));
  return records instanceof ProtobufFault ? undefined : records;
}

const parseTime = timeParser({});

/** An export goes as it is. Of any other row, numbers become gauges and the rest attributes. */
function encode({ fields, json }: OutgoingRow): string | { misfit: string } {
  if (isJsonRequest(fields)) return json ?? JSON.stringify(fields);
  const { time, ...others } = fields as Container;
  const timeMs = time === undefined ? 0 : parseTime(time);
  if (!(timeMs >= 0)) return { misfit: 'time' };
  const [metrics, attributes] = [[], []] as object[][];
  for (const [name, value] of Object.entries(others)) {
    const point = {
      timeUnixNano: `${timeMs}000000`,
      asDouble: Number.isFinite(value) ? value : String(value),
    };
    if (typeof value === 'number') metrics.push({ name, gauge: { dataPoints: [point] } });
    else if (textOf(value) !== undefined)
      attributes.push({ key: name, value: { stringValue: textOf(value) } });
  }
  return JSON.stringify({ resourceMetrics: [{ resource: { attributes }, scopeMetrics: [{ metrics }] }] });
}

export const otlpFormat: Format = {
  title: 'OTLP',
  supplies: { time: 'time', device: 'series' },
  joins: 'labelled',
  file: {
    reader: (fields, limits, options) => reader(readJsonRequest, fields, limits, options),
    parse: (text) => parse(readJsonRequest, text, SAMPLE_LIMITS),
    json: 'items',
  },
  open: (options) => ({
    decoder(fields, limits) {
      const read = reader(readRequest, fields, limits, options);
      return (bytes, start, end, sink) => read(bytes.subarray(start, end), sink);
    },
    parse: (bytes, limits) => parse(readRequest, bytes, limits),
    encode,
  }),
};

/** Whether the bytes, as Protobuf or as JSON, are an export with a point that has a name, a value and a time. */
export function looksLikeOtlp(bytes: Buffer): boolean {
  if (bytes[0] !== 0x0a && !bytes.includes('"resourceMetrics"')) return false;
  return parse(readRequest, bytes, SAMPLE_LIMITS)?.some((record) => (record as Container).time) ?? false;
}
