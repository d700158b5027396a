// The messages that stand for a plain value.
import { decimalOf } from '../avro-bytes.js';
import { numberOf } from '../numbers.js';
import type { Opaque } from '../opaque.js';
import { timeParser } from '../time.js';

type Fields = Record<string, unknown>;

export interface WellKnown {
  /** As a `SchemaNode` has it. */
  readonly kind: 'value' | 'string' | 'any';
  read(fields: Fields): unknown;
  /** Undefined if the value does not fit. */
  write(value: unknown): Fields | undefined;
}

const parseTime = timeParser({});

const timestamp: WellKnown = {
  kind: 'value',
  read: ({ seconds, nanos }) => new Date(1000 * Number(seconds) + Math.floor(Number(nanos) / 1e6)),
  write(value) {
    const ms = parseTime(value);
    const seconds = Math.floor(ms / 1000);
    return Number.isNaN(ms) ? undefined : { seconds, nanos: 1e6 * (ms - 1000 * seconds) };
  },
};

const duration: WellKnown = {
  kind: 'value',
  read: ({ seconds, nanos }) => Number(seconds) + Number(nanos) / 1e9,
  write(value) {
    const seconds = numberOf(typeof value === 'string' ? value.replace(/s$/, '') : value);
    if (!Number.isFinite(seconds)) return undefined;
    return { seconds: Math.trunc(seconds), nanos: Math.round(1e9 * (seconds % 1)) % 1e9 };
  },
};

const wrapping = (field: string, kind: WellKnown['kind']): WellKnown => ({
  kind,
  read: (fields) => fields[field],
  write: (value) => ({ [field]: value }),
});

/** The members of a Value, by number, are null, number, string, boolean, object and list. */
const anyValue: WellKnown = {
  kind: 'any',
  read: (fields) =>
    Object.values(fields)
      .slice(1)
      .find((member) => member !== undefined) ?? null,
  write(value) {
    if (value === null || value === undefined) return { null_value: 0 };
    if (Array.isArray(value)) return { list_value: value };
    if (typeof value === 'object')
      return value instanceof Date ? { string_value: value } : { struct_value: value };
    return {
      [`${typeof value === 'boolean' ? 'bool' : typeof value === 'string' ? 'string' : 'number'}_value`]:
        value,
    };
  },
};

const decimal: WellKnown = {
  kind: 'value',
  read: ({ value, scale }) => decimalOf(Buffer.from((value as Opaque).$bytes, 'hex'), Number(scale)),
  write(value) {
    const [, whole, fraction = '', exponent = 0] =
      /^(-?\d+)(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(String(value)) ?? [];
    if (whole === undefined) return undefined;
    const unscaled = BigInt(whole + fraction);
    const bytes = (unscaled.toString(16).length >> 1) + 1;
    const $bytes = BigInt.asUintN(8 * bytes, unscaled)
      .toString(16)
      .padStart(2 * bytes, '0');
    return { value: { $bytes }, scale: fraction.length - Number(exponent) };
  },
};

const WRAPPED = ['Double', 'Float', 'Int64', 'UInt64', 'Int32', 'UInt32', 'Bool', 'Bytes'];

export const WELL_KNOWN = new Map<string, WellKnown>([
  ['google.protobuf.Timestamp', timestamp],
  ['google.protobuf.Duration', duration],
  ['google.protobuf.Struct', wrapping('fields', 'any')],
  ['google.protobuf.ListValue', wrapping('values', 'any')],
  ['google.protobuf.Value', anyValue],
  ['google.protobuf.StringValue', wrapping('value', 'string')],
  ...WRAPPED.map((name) => [`google.protobuf.${name}Value`, wrapping('value', 'value')] as const),
  ['confluent.type.Decimal', decimal],
]);

const file = (name: string, body: string): string => `syntax = "proto3"; package ${name}; ${body}`;
const wrapper = (name: string): string => `message ${name}Value { ${name.toLowerCase()} value = 1; }`;
const SECONDS = '{ int64 seconds = 1; int32 nanos = 2; }';

/** The imports that need no file. Those of protobufjs have their names in camel case, and lack the last two. */
export const BUILT_IN = new Map(
  Object.entries({
    'google/protobuf/timestamp.proto': file('google.protobuf', `message Timestamp ${SECONDS}`),
    'google/protobuf/duration.proto': file('google.protobuf', `message Duration ${SECONDS}`),
    'google/protobuf/wrappers.proto': file('google.protobuf', [...WRAPPED, 'String'].map(wrapper).join(' ')),
    'google/protobuf/empty.proto': file('google.protobuf', 'message Empty {}'),
    'google/protobuf/any.proto': file(
      'google.protobuf',
      'message Any { string type_url = 1; bytes value = 2; }',
    ),
    'google/protobuf/field_mask.proto': file(
      'google.protobuf',
      'message FieldMask { repeated string paths = 1; }',
    ),
    'google/protobuf/struct.proto': file(
      'google.protobuf',
      `message Struct { map<string, Value> fields = 1; }
       message ListValue { repeated Value values = 1; }
       enum NullValue { NULL_VALUE = 0; }
       message Value { oneof kind {
         NullValue null_value = 1; double number_value = 2; string string_value = 3;
         bool bool_value = 4; Struct struct_value = 5; ListValue list_value = 6;
       } }`,
    ),
    'google/type/latlng.proto': file(
      'google.type',
      'message LatLng { double latitude = 1; double longitude = 2; }',
    ),
    'confluent/type/decimal.proto': file(
      'confluent.type',
      'message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
    ),
  }),
);
