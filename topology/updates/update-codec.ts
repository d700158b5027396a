import type { Privacy, Update } from './update.js';
import { avroCodec, JSON_CODEC, type RecordCodec, type SinkFormat } from './record-codec.js';

export type UpdateCodec = RecordCodec<Update>;

/** JSON writes an infinite loss as null, which must never be read as zero. */
function withUnboundedLosses(update: Update): Update {
  const privacy = update.privacy as Partial<Privacy> | null;
  if (!privacy) return update;
  const { epsilon, spent, localEpsilon, model } = privacy;
  const losses = {
    epsilon: epsilon ?? Infinity,
    spent: spent ?? Infinity,
    localEpsilon: localEpsilon ?? (model === 'central' ? null : Infinity),
  };
  return { ...update, privacy: { ...update.privacy!, ...losses } };
}

export function updateCodec(format: SinkFormat, schemaId?: number): UpdateCodec {
  if (format === 'json') {
    return {
      ...JSON_CODEC,
      decode(bytes) {
        const update = JSON_CODEC.decode(bytes) as Update;
        if (!Array.isArray(update.centroids)) throw new TypeError('Not an update.');
        return withUnboundedLosses(update);
      },
    };
  }
  const avro = avroCodec('update', schemaId);
  return {
    // Fields are only ever added at the end of the record, so the centroids' shares travel there.
    encode: (update) =>
      avro.encode({ ...update, shares: update.centroids.flatMap(({ shares }) => (shares ? [shares] : [])) }),
    decode(bytes) {
      const { shares, ...update } = avro.decode(bytes) as Update & { shares: Record<string, number>[] };
      shares.forEach((each, at) => (update.centroids[at] = { ...update.centroids[at], shares: each }));
      return update;
    },
  };
}
