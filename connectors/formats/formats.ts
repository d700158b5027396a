import { avroFormat } from './avro-format.js';
import type { Format, FormatOptions } from './format.js';
import { influxFormat } from './influx.js';
import { otlpFormat } from './otlp/otlp-format.js';
import { type DecodeFunction, ownFormat } from './own-format.js';
import { protobufFormat } from './protobuf/protobuf-format.js';
import type { RegisteredSchema } from './schema-registry.js';
import { senmlFormat } from './senml.js';
import { sparkplugFormat } from './sparkplug/sparkplug-format.js';
import { csvFormat, jsonFormat, jsonOrCsvFormat } from './text-formats.js';

/** Every format, under the name that `source.format` gives it. */
export const FORMATS = {
  auto: jsonOrCsvFormat,
  json: jsonFormat,
  avro: avroFormat,
  csv: csvFormat,
  influx: influxFormat,
  senml: senmlFormat,
  protobuf: protobufFormat,
  sparkplug: sparkplugFormat,
  otlp: otlpFormat,
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

export interface MessageFormat extends FormatOptions {
  readonly format: FormatName;
  readonly decode?: DecodeFunction;
}

/** With a schema, `auto` is the format that has such files, or else Avro. */
export function formatOf({ format, schema, decode }: MessageFormat): Format {
  if (decode) return ownFormat(decode);
  if (format !== 'auto' || schema === undefined) return FORMATS[format];
  const takesIt = ({ schemaExtension }: Format): unknown =>
    schemaExtension && schema.endsWith(schemaExtension);
  return Object.values(FORMATS).find(takesIt) ?? avroFormat;
}

/** The format in which a registry's schema is written. */
export function formatOfRegistered({ type }: RegisteredSchema): Format | undefined {
  return Object.values(FORMATS).find(({ registered }) => registered?.type === type);
}
