import type { z } from 'zod';
import { type DeviceState, deviceShape, eventShape, type MonitorEvent } from './event.js';
import { avroCodec, JSON_CODEC, type RecordCodec, type RecordKind, type SinkFormat } from './record-codec.js';

function codecOf<Item>(
  kind: RecordKind,
  shape: z.ZodType<Item>,
  format: SinkFormat,
  schemaId?: number,
): RecordCodec<Item> {
  const codec = format === 'json' ? JSON_CODEC : avroCodec(kind, schemaId);
  return {
    encode: (item) => codec.encode(item),
    decode(bytes) {
      // In Avro every field is there, and the shape keeps those of the record's type.
      const { group, ...others } = codec.decode(bytes) as { group?: string | null };
      return shape.parse(typeof group === 'string' ? { ...others, group } : others);
    },
  };
}

export const eventCodec = (format: SinkFormat, schemaId?: number): RecordCodec<MonitorEvent> =>
  codecOf('event', eventShape, format, schemaId);

export const deviceCodec = (format: SinkFormat, schemaId?: number): RecordCodec<DeviceState> =>
  codecOf('device', deviceShape, format, schemaId);
