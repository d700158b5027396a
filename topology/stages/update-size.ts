import { entryIn } from '../../common/maps.js';
import { mostClusters } from '../../operators/core/kmeans-solver/cluster-count.js';
import { featureFields } from '../pipeline/features.js';
import type { Pipeline } from '../pipeline/schema.js';
import { type UpdateCodec, updateCodec } from '../updates/update-codec.js';
import type { Update } from '../updates/update.js';

/** The bytes of a number that uses all its digits, and of the rest of a centroid with its change. */
const SIZES = { json: { number: 19, centroid: 110 }, avro: { number: 8, centroid: 30 } };

/** Making the Avro one reads and compiles its schema, which costs far more than an update. */
const codecs = new Map<string, UpdateCodec>();

function adviceFor(operator: Pipeline['operator']): string {
  const key = 'k' in operator && operator.k === 'auto' ? 'maxK' : 'k';
  return `Lower operator.${key}, use fewer features or sink.format: avro, or raise limits.updateBytes with the sink's max.message.bytes.`;
}

/** Why an update cannot be published to a topic, if so. */
export function excessOf(
  { source, sink, limits, name, operator }: Pipeline,
  update: Update,
): string | undefined {
  if (!source.topic) return undefined;
  const codec = entryIn(codecs, sink.format, () => updateCodec(sink.format));
  const bytes = codec.encode(update).length + Buffer.byteLength(update.group ?? name);
  if (bytes <= limits.updateBytes) return undefined;
  return `Its update would take ${bytes} bytes, and limits.updateBytes is ${limits.updateBytes}. ${adviceFor(operator)}`;
}

/** Why a window that has all the clusters that it may have could not be published, if so. */
export function foreseenExcess(pipeline: Pipeline): string | undefined {
  const { source, sink, limits, operator } = pipeline;
  if (!source.topic || !('k' in operator) || (typeof operator.k !== 'number' && operator.k !== 'auto'))
    return undefined;
  const k = operator.k === 'auto' ? mostClusters({ ...operator, k: 'auto' }) : operator.k;
  const [features, { number, centroid }] = [featureFields(pipeline).length, SIZES[sink.format]];
  const bytes = k * (features * number + centroid);
  if (bytes <= limits.updateBytes) return undefined;
  return (
    `An update with ${k} centroids of ${features} features takes about ${bytes} bytes, and ` +
    `limits.updateBytes is ${limits.updateBytes}, so such windows are withheld. ${adviceFor(operator)}`
  );
}
