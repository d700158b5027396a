// SenML (RFC 8428) in JSON.
import { isUtf8 } from 'node:buffer';
import type { Format, LineFormat, OutgoingRow } from './format.js';
import { brokenLimit, parseJson, tooManyItems } from './json-text.js';
import { isOpaque } from './opaque.js';
import { type Container, flatEntries, isContainer } from './paths.js';
import { type RowSink, textOf } from './rows.js';
import { resolvePack } from './senml-pack.js';
import { textDecoder } from './text-decoder.js';
import { timeParser } from './time.js';
import { treeReader } from './tree.js';

const LABEL = /^(b(n|t|u|v|s|ver)|n|u|v[bsd]?|s|t|ut)$/;
const NO_CLOCK =
  'its SenML times count from now, and only a message on a topic has a timestamp: give the pack a "bt"';
const ONLY_JSON = 'SenML is read as JSON only, and not as CBOR or XML';

const areSenmlLabels = (labels: readonly string[]): boolean =>
  labels.some((label) => /^(v[bsd]?|s)$/.test(label)) &&
  labels.filter((label) => LABEL.test(label)).length > (2 / 3) * labels.length;

/** Whether parsed JSON is a pack: a list of objects with SenML's labels and few others, with a name and a value. */
export function looksLikeSenml(parsed: unknown): boolean {
  if (!Array.isArray(parsed) || !parsed.every(isContainer)) return false;
  return (
    parsed.some((entry) => typeof (entry.bn ?? entry.n) === 'string') &&
    areSenmlLabels(parsed.flatMap((entry) => Object.keys(entry)))
  );
}

/** A message is one pack, or a list of them. A record that was sent without its brackets is a pack of one. */
function packsOf(text: string): unknown[][] | undefined {
  const parsed = parseJson(text);
  if (!Array.isArray(parsed)) return isContainer(parsed) ? [[parsed]] : undefined;
  return parsed.every((item) => Array.isArray(item)) ? parsed : [parsed];
}

function keyOf({ message }: RowSink): string | undefined {
  const key = message?.key();
  return key?.toString(isUtf8(key) ? 'utf8' : 'hex');
}

export const senmlLines: LineFormat = {
  reader(fields, limits, options) {
    const readTree = treeReader(fields, limits, options);
    const wanted = new Set(fields.map(String));
    function readPack(pack: readonly unknown[], sink: RowSink): void {
      const nowMs = sink.message?.timestampMs() ?? NaN;
      const resolved = resolvePack(pack, { nowMs, wanted, sender: () => keyOf(sink) });
      if (typeof resolved === 'string')
        return sink.unreadable('unparsable', `the SenML pack cannot be used: ${resolved}`);
      const { records, problems } = resolved;
      if (pack.length > 0 && records.length + problems.length === 0)
        return sink.unreadable('unparsable', 'not SenML: no record has a name or a value');
      // With no clock they would all have one time, and overwrite each other.
      const untimed = records.filter(({ time }) => time === undefined);
      const areLost = new Set(untimed.map(({ device }) => device)).size < untimed.length;
      readTree(areLost ? records.filter(({ time }) => time !== undefined) : records, sink);
      if (areLost) untimed.forEach(() => sink.unreadable('unparsable', NO_CLOCK));
      for (const problem of problems) sink.unreadable('unparsable', `not a SenML record: ${problem}`);
    }
    return (text, sink) => {
      const broken = brokenLimit(text, limits);
      if (broken) return sink.unreadable('too-large', broken);
      const packs = packsOf(text);
      if (!packs) return sink.unreadable('unparsable', `not valid JSON, or not an array. ${ONLY_JSON}`);
      if (packs.reduce((count, pack) => count + pack.length, 0) > limits.arrayLength)
        return sink.unreadable('too-large', tooManyItems(limits));
      for (const pack of packs) readPack(pack, sink);
    };
  },

  /** The list of wide records. */
  parse(text) {
    const records = (packsOf(text) ?? []).flatMap((pack) => {
      const resolved = resolvePack(pack, { nowMs: NaN });
      return typeof resolved === 'string' ? [] : resolved.records.map((record) => ({ ...record }));
    });
    return records.length > 0 ? records : undefined;
  },

  json: 'whole',
  // The start of a file may end within its first pack.
  recognises: (text) =>
    /^\s*\[[\s[]*\{/.test(text) &&
    /"b?n"\s*:\s*"/.test(text) &&
    areSenmlLabels([...text.matchAll(/"([^"]{1,100})"\s*:/g)].map(([, label]) => label)),
};

const parseTime = timeParser({});

function entryOf([n, value]: [string, unknown]): Container {
  if (typeof value === 'boolean') return { n, vb: value };
  if (typeof value === 'number') return { n, v: Number.isFinite(value) ? value : String(value) };
  if (isOpaque(value)) return { n, vd: Buffer.from(value.$bytes, 'hex').toString('base64url') };
  return { n, vs: Array.isArray(value) ? JSON.stringify(value) : (textOf(value) ?? '') };
}

/** A pack goes as it is. Of a wide record, `device` and `time` become the base name and the base time. */
function encode({ fields, json }: OutgoingRow): string | { misfit: string } {
  if (Array.isArray(fields)) return json ?? JSON.stringify(fields);
  const { device, time, ...values } = fields;
  const seconds = time === undefined ? undefined : parseTime(time) / 1000;
  if (seconds !== undefined && !(seconds >= 2 ** 28)) return { misfit: 'time' };
  const [first, ...others] = flatEntries(values).map(entryOf);
  return JSON.stringify([{ bn: `${textOf(device) ?? ''}/`, bt: seconds, ...first }, ...others]);
}

const isCborArray = (firstByte: number): boolean => firstByte >> 5 === 4;

export const senmlFormat: Format = {
  title: 'SenML',
  file: senmlLines,
  supplies: { time: 'time', device: 'device' },
  joins: 'plain',
  open: (options) => ({
    decoder(fields, limits) {
      const decodeText = textDecoder(senmlLines.reader(fields, limits, options));
      return (bytes, start, end, sink) =>
        start < end && isCborArray(bytes[start])
          ? sink.unreadable('unparsable', 'looks like CBOR, and SenML is read as JSON only')
          : decodeText(bytes, start, end, sink);
    },
    parse: (bytes) => senmlLines.parse(bytes.toString()),
    encode,
  }),
};
