import { BarycastError, refuse } from '../../../common/errors.js';
import { sleep } from '../../../common/sleep.js';
import { type DataFile, openDataFile } from '../../../connectors/files/data-file.js';
import { formatOf } from '../../../connectors/formats/formats.js';
import { framed } from '../../../connectors/formats/framing.js';
import { isOpaque } from '../../../connectors/formats/opaque.js';
import { pickField } from '../../../connectors/formats/paths.js';
import { type FieldRef, textOf } from '../../../connectors/formats/rows.js';
import { SchemaRegistry } from '../../../connectors/formats/schema-registry.js';
import { partitionOfKey } from '../../../connectors/kafka/client.js';
import { KafkaWriter, type OutRecord } from '../../../connectors/kafka/writer.js';
import { layoutOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { numberFields, wantedFields } from '../../pipeline/shaping.js';
import { type FileRecord, fileRecords } from '../../readings/file-records.js';
import { withConnection } from '../connect.js';
import { sourceTopic } from '../state/inventory.js';
import { ensureTopics } from '../topics/ensure-topics.js';
import { deviceEncoder, type RowEncoder } from './send-reports.js';

export interface SendOptions {
  /** For a topic that does not exist yet. Default 4. */
  readonly partitions?: number;
  /** Messages a second. Default: as fast as possible. */
  readonly rate?: number;
  readonly onProgress?: (sent: number) => void;
  /** Told of a guess that the user should check, or of a setting that the new topic lacks. */
  readonly onWarning?: (message: string) => void;
  /** A row that the schema cannot hold. It is sent as its text, for the pipeline to reject. */
  readonly onMisfit?: (line: number, field: string) => void;
}

/** Few enough that the first is not late by the time the last is sealed. */
const REPORTS_PER_WRITE = 500;

/** The field that names a row's device, if a plain field does. */
function keyField({ source, device = formatOf(source).supplies?.device }: Pipeline): FieldRef | undefined {
  return typeof device === 'object' || /^\$(key|topic|header)\b/.test(String(device)) ? undefined : device;
}

async function readingEncoder(pipeline: Pipeline, file: DataFile, options: SendOptions): Promise<RowEncoder> {
  const { source, schemaRegistry } = pipeline;
  const device = keyField(pipeline);
  const format = formatOf(source);
  if (format.schemaExtension && !source.schema)
    refuse(`To send ${format.title}, source.schema must name an ${format.schemaExtension} file.`);
  const codec = format.open(source);
  const schemaId =
    schemaRegistry && codec.schemaFile
      ? await new SchemaRegistry(schemaRegistry).register(
          source.topic![0],
          codec.schemaFile,
          format.registered!.type,
        )
      : undefined;
  const measured = [...numberFields(pipeline), ...(pipeline.time?.field ?? [])];
  const spoiled = (text: string): string => codec.spoil?.(text) ?? text;
  const recognised = file.kind === 'lines' ? file.recognised : undefined;
  const isInFormat = recognised === source.format;
  function encode({ line, text, fields }: FileRecord): Buffer | string {
    if (isInFormat) return text;
    if (!fields) return spoiled(text);
    // Written as text, bytes could be read back as a number.
    const bytes = text.includes('"$bytes"')
      ? measured.find((field) => isOpaque(pickField(fields, field)))
      : undefined;
    const message =
      bytes !== undefined
        ? { misfit: String(bytes) }
        : codec.encode(
            file.kind === 'table'
              ? { fields, names: file.layout.names }
              : { fields, names: Object.keys(fields), json: recognised ? undefined : text },
          );
    if (typeof message === 'string' || Buffer.isBuffer(message))
      return schemaId === undefined
        ? message
        : framed(schemaId, codec.afterSchemaId ?? Buffer.of(), Buffer.from(message));
    options.onMisfit?.(line, message.misfit);
    return spoiled(text);
  }
  const { isPrivate } = layoutOf(pipeline);
  const run = Date.now().toString(36);
  return (row) => {
    // A private pipeline rejects a message with no device, and a row that names none is a device of its own.
    const ownKey = isPrivate ? `${run}-${row.line}` : undefined;
    // A message with several records goes by its first.
    const record =
      isInFormat && Array.isArray(row.fields) ? (row.fields[0] as typeof row.fields) : row.fields;
    const key = device === undefined ? ownKey : record && textOf(pickField(record, device, source.columns));
    return Promise.resolve({ key: codec.keyOf?.(key) ?? key ?? null, value: encode(row) });
  };
}

/** Replays a file into the pipeline's first source topic, a message for each row, keyed by device. */
export function sendFile(
  pipeline: Pipeline,
  path: string,
  options: SendOptions = {},
): Promise<{ topic: string; sent: number; skipped: number }> {
  const { source, limits } = pipeline;
  if (source.pattern !== undefined)
    throw new BarycastError(
      'CONFIG',
      'source.topic is a pattern, which names no topic to send to. Send with a copy of the pipeline file that names one.',
    );
  const device = keyField(pipeline);
  const { rate = Infinity, onWarning } = options;
  const { takesReports } = layoutOf(pipeline);
  return withConnection(pipeline, async (kafka) => {
    const { client, admin } = kafka;
    const wanted = [...wantedFields(pipeline), ...(device === undefined ? [] : [device])];
    const file = await openDataFile({ ...source, isSample: true, path, limits, onWarning }, wanted);
    const encode = takesReports
      ? await deviceEncoder(kafka, pipeline)
      : await readingEncoder(pipeline, file, options);
    const [topic] = source.topic!;
    const writer = new KafkaWriter(client);
    let partitions = await admin.partitionCount(topic);
    let [sent, skipped] = [0, 0];
    const numeric = numberFields(pipeline);
    const rowsPerWrite = Math.min(Math.ceil(rate / 20), takesReports ? REPORTS_PER_WRITE : Infinity);
    try {
      // A report is sealed for the present window, so every wait comes before the sealing.
      await writer.connect();
      const startedAtMs = Date.now();
      for await (const rows of fileRecords(file, wanted, numeric)) {
        if (partitions === 0 && rows.length > 0) {
          await ensureTopics(admin, [sourceTopic(pipeline, topic, 0, options.partitions)], onWarning);
          partitions = await admin.partitionCount(topic);
        }
        while (rows.length > 0) {
          if (rate < Infinity) await sleep(Math.max(0, startedAtMs + (1000 * sent) / rate - Date.now()));
          const records: OutRecord[] = [];
          for (const row of rows.splice(0, rowsPerWrite)) {
            const message = await encode(row);
            if (!message) {
              skipped++;
              continue;
            }
            const partition =
              message.key === null
                ? (sent + records.length) % partitions
                : partitionOfKey(message.key, partitions);
            records.push({ topic, partition, ...message });
          }
          await writer.send(records);
          options.onProgress?.(sent + records.length);
          sent += records.length;
        }
      }
    } finally {
      await writer.close();
    }
    if (sent + skipped === 0)
      throw new BarycastError('INPUT', `${file.name} is empty: it has no rows of data.`);
    return { topic, sent, skipped };
  });
}
