// JSON and CSV messages, and topics that hold either.
import { parse } from 'csv-parse/sync';
import { refuse } from '../../common/errors.js';
import type { Codec, Format, FormatOptions, LineFormat } from './format.js';
import { looksLikeInflux } from './influx.js';
import { parseMessage } from './json-text.js';
import { jsonReader } from './json.js';
import { cellOf, cellOpener, pickField } from './paths.js';
import { type DecodeLimits, type FieldRef, textOf } from './rows.js';
import { textDecoder, type TextReader } from './text-decoder.js';

// Other formats of text use it too.
export { textDecoder };

export const jsonLines: LineFormat = { reader: jsonReader, parse: parseMessage, json: 'items' };

const jsonCodec = (options: FormatOptions): Codec => ({
  decoder: (fields, limits) => textDecoder(jsonReader(fields, limits, options)),
  parse: (bytes) => parseMessage(bytes.toString()),
  encode: ({ json, fields }) => json ?? JSON.stringify(fields),
});

export const jsonFormat: Format = {
  title: 'JSON',
  file: jsonLines,
  registered: { type: 'JSON', open: (_, options) => jsonCodec(options) },
  open: jsonCodec,
};

const unplaced = (fields: readonly FieldRef[], { columns = [] }: FormatOptions): FieldRef | undefined =>
  fields.find((field) => cellOf(field, columns).column < 0);

function csvReader(
  fields: readonly FieldRef[],
  limits: DecodeLimits,
  { columns: names, delimiter }: FormatOptions,
): TextReader {
  const places = fields.map((field) => cellOf(field, names ?? []));
  const handOver = cellOpener(places, limits);
  return (text, sink) => {
    let rows: string[][] = [];
    try {
      rows = parse(text, { delimiter, trim: true, skip_empty_lines: true, relax_column_count: true });
    } catch {
      // Reported below, like a message with no rows.
    }
    if (rows.length === 0) return sink.unreadable('unparsable', 'not CSV');
    for (const cells of rows) {
      if (!names || cells.length === names.length)
        handOver(
          places.map(({ column }) => cells[column]),
          sink,
        );
      else sink.unreadable('unparsable', 'not as many values as source.columns has names');
    }
  };
}

const quoteCell = (value: unknown): string =>
  (textOf(value) ?? '').replace(/^.*[^\w .:+-].*$/s, (text) => `"${text.replaceAll('"', '""')}"`);

export const csvFormat: Format = {
  title: 'CSV',
  file: 'table',
  open: (options) => ({
    decoder(fields, limits) {
      const field = unplaced(fields, options);
      if (field === undefined) return textDecoder(csvReader(fields, limits, options));
      return refuse(
        `CSV messages have no header, so "${field}" cannot be found. ` +
          'List the names in source.columns, or use column numbers.',
      );
    },
    // With no header, a message says nothing of its fields.
    parse: () => undefined,
    encode: ({ fields, names }) =>
      (options.columns ?? names)
        .map((name) => quoteCell(pickField(fields, name)))
        .join(options.delimiter ?? ','),
  }),
};

/** A message that does not start like JSON is CSV, if every field has a column. */
export const jsonOrCsvFormat: Format = {
  title: 'JSON or CSV',
  open: (options) => ({
    ...jsonCodec(options),
    decoder(fields, limits) {
      const readJson = jsonReader(fields, limits, options);
      if (options.each || unplaced(fields, options) !== undefined) return textDecoder(readJson);
      const readCsv = csvReader(fields, limits, options);
      // The reader of JSON says what to do about line protocol, whose commas would pass for CSV's.
      const isNoCsv = (text: string): boolean =>
        /^\s*([[{]|null\s*$)/.test(text) ||
        (!options.delimiter && text.includes('=') && looksLikeInflux(text));
      return textDecoder((text, sink) => (isNoCsv(text) ? readJson : readCsv)(text, sink));
    },
  }),
};
