// Finds out which format a topic's messages are in, and makes plain data of them.
import { isUtf8 } from 'node:buffer';
import { BarycastError, refuse } from '../../../common/errors.js';
import type { Codec } from '../../../connectors/formats/format.js';
import {
  type FormatName,
  formatOf,
  formatOfRegistered,
  FORMATS,
} from '../../../connectors/formats/formats.js';
import { SCHEMA_ID_HEADER, unframe, type Unframed } from '../../../connectors/formats/framing.js';
import { looksLikeInflux } from '../../../connectors/formats/influx.js';
import { brokenLimit, parseJson } from '../../../connectors/formats/json-text.js';
import { looksLikeOtlp } from '../../../connectors/formats/otlp/otlp-format.js';
import { isContainer } from '../../../connectors/formats/paths.js';
import type { MessageFacts } from '../../../connectors/formats/rows.js';
import { SchemaRegistry } from '../../../connectors/formats/schema-registry.js';
import { looksLikeSenml } from '../../../connectors/formats/senml.js';
import {
  looksLikeSparkplug,
  sparkplugSampler,
} from '../../../connectors/formats/sparkplug/sparkplug-format.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Source } from './source.js';
import type { SampledMessage } from './topic-sample.js';

const MOST_CELLS = 200;
const CELLS = Array.from({ length: MOST_CELLS }, (_, at) => at + 1);
/** What a draft calls a message that is one bare value. */
const BARE_VALUE = ['value'];

const frameOf = ({ value, facts }: SampledMessage): Unframed | undefined =>
  value ? unframe(value, facts.headers().get(SCHEMA_ID_HEADER)) : undefined;

/** What the pipeline must say for most of the messages to be read, unless it has said enough. */
export function recogniseMessages(
  sample: readonly SampledMessage[],
  { source, schemaRegistry, limits }: Pipeline,
): Source['settings'] {
  const messages = sample.filter(({ value }) => value?.length && value.length <= limits.messageBytes);
  const mostly = (test: (bytes: Buffer, facts: MessageFacts) => unknown): boolean =>
    messages.filter(({ value, facts }) => test(value!, facts)).length > messages.length / 2;
  const json = (bytes: Buffer): unknown =>
    brokenLimit(bytes.toString(), limits) ? undefined : parseJson(bytes.toString());
  const isBare = (bytes: Buffer): boolean => isUtf8(bytes) && /^[\w .+-]+\s*$/.test(bytes.toString());
  if (source.format === 'csv') return mostly(isBare) && !source.delimiter ? { columns: BARE_VALUE } : {};
  if (source.format !== 'auto' || source.schema || messages.length === 0) return {};
  if (messages.filter(frameOf).length > messages.length / 2) {
    return schemaRegistry
      ? {}
      : refuse(
          'The messages name their schemas by id, as framed Avro and Protobuf do. Name their registry with --registry.',
        );
  }
  const tests: [FormatName, Parameters<typeof mostly>[0]][] = [
    ['sparkplug', looksLikeSparkplug],
    ['otlp', looksLikeOtlp],
    ['senml', (bytes) => looksLikeSenml(json(bytes))],
    ['influx', (bytes) => isUtf8(bytes) && looksLikeInflux(`${bytes.toString()}\n`)],
  ];
  const format = tests.find(([, test]) => mostly(test))?.[0];
  if (format) return { format };
  if (mostly((bytes) => isContainer(json(bytes)))) return {};
  if (mostly((bytes) => !isUtf8(bytes) || bytes.some((byte) => byte < 9))) {
    throw new BarycastError(
      'INPUT',
      'The messages are binary, and do not say how to read them. Name their .avsc or .proto file with --schema. ' +
        'Sparkplug needs its MQTT topic in the key or in a header.',
    );
  }
  if (mostly(isBare) && !source.delimiter) return { columns: BARE_VALUE };
  return mostly((bytes) => bytes.includes(source.delimiter ?? ',') && !/^\s*[[{]/.test(bytes.toString()))
    ? { format: 'csv' }
    : {};
}

type Parse = (bytes: Buffer, facts: MessageFacts) => unknown;

/** For the messages that name no schema. */
function plainParser({ source, limits }: Pipeline): Parse {
  const format = formatOf(source);
  if (format === FORMATS.sparkplug) return sparkplugSampler(limits);
  if (format.schemaExtension && !source.schema) return () => undefined;
  const codec = format.open(source);
  if (format !== FORMATS.csv && !source.columns) return (bytes) => codec.parse(bytes, limits);
  const decode = codec.decoder(source.columns ?? CELLS, limits);
  return (bytes) => {
    const rows: unknown[] = [];
    decode(bytes, 0, bytes.length, {
      row: (cells) =>
        rows.push(
          source.columns ? { [source.columns[0]]: cells[0] } : cells.filter((cell) => cell !== undefined),
        ),
      unreadable: () => undefined,
    });
    return rows.length > 0 ? rows : undefined;
  };
}

/** Undefined for each message that cannot be read. */
export async function parseAll(messages: readonly SampledMessage[], pipeline: Pipeline): Promise<unknown[]> {
  const { source, limits, schemaRegistry } = pipeline;
  const parse = plainParser(pipeline);
  const registry =
    schemaRegistry &&
    (source.format === 'auto' || formatOf(source).registered) &&
    new SchemaRegistry(schemaRegistry);
  const codecs = new Map<string, Codec | undefined>();

  async function treeOf(message: SampledMessage): Promise<unknown> {
    const { value, facts } = message;
    if (!value || value.length > limits.messageBytes) return undefined;
    const frame = registry && frameOf(message);
    if (!registry || !frame) return parse(value, facts);
    // One id may mean two schemas, if the topics' subjects are in different contexts.
    const key = `${frame.id} ${facts.topic()}`;
    if (!codecs.has(key)) {
      const schema = await registry.schema(frame.id, facts.topic()!);
      codecs.set(key, schema && formatOfRegistered(schema)?.registered!.open(schema, source));
    }
    return codecs.get(key)?.parse(frame.data, limits);
  }
  const trees: unknown[] = [];
  for (const message of messages) trees.push(await treeOf(message));
  return trees;
}
