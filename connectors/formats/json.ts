import { withDecimals } from './connect.js';
import { looksLikeInflux } from './influx.js';
import { brokenLimit, parseJson, parseMessage } from './json-text.js';
import type { DecodeLimits, FieldRef, RowSink } from './rows.js';
import { type TreeOptions, treeReader } from './tree.js';

const HUGE_INTEGER = /\d{16}/;
const LINE_PROTOCOL = 'looks like InfluxDB line protocol, which needs  format: influx  under source';

/** Reads an object, a list of values (by column), or a list of either. */
export function jsonReader(
  fields: readonly FieldRef[],
  limits: DecodeLimits,
  options?: TreeOptions,
): (text: string, sink: RowSink) => void {
  const readTree = treeReader(fields, limits, options);
  let current = '';
  const exactly = (): unknown => (HUGE_INTEGER.test(current) ? parseMessage(current) : undefined);

  return (text, sink) => {
    const broken = brokenLimit(text, limits);
    if (broken) return sink.unreadable('too-large', broken);
    const parsed = withDecimals(parseJson(text));
    if (parsed === null) return sink.unreadable('null-value', 'the message is null');
    if (typeof parsed !== 'object')
      return sink.unreadable(
        'unparsable',
        looksLikeInflux(text) ? LINE_PROTOCOL : 'not a JSON object or array',
      );
    current = text;
    readTree(parsed, sink, exactly);
  };
}
