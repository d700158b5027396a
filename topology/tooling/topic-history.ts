import type { Messages } from '../../connectors/formats/rows.js';
import { connect } from '../kafka/connect.js';
import { sourcePartitions } from '../kafka/state/inventory.js';
import { withPresentTopics } from '../kafka/state/matched-topics.js';
import type { Job } from '../pipeline/compile.js';
import { remembersDevices } from '../pipeline/fields.js';
import { sourceDecoder } from '../readings/source-decoder.js';

/**
 * All that a source's topics hold from about `fromMs` on, with the partitions kept abreast, so that a device's records
 * can be joined wherever they lie. `reachedMs` gives the time of the last record that the caller has read.
 */
export async function* topicHistory(
  { pipeline: given, windows }: Job,
  fromMs: number,
  reachedMs: () => number,
): AsyncGenerator<Messages> {
  const kafka = await connect(given);
  try {
    const pipeline = await withPresentTopics(kafka, given);
    const decode = sourceDecoder(pipeline);
    // A message is not stamped long before its reading was taken. But a reading may need any earlier message.
    const startMs = remembersDevices(pipeline) ? -Infinity : fromMs - windows.maxAheadMs;
    const open = [];
    for (const topic of Object.keys(await sourcePartitions(kafka.admin, pipeline))) {
      const firsts = startMs > 0 ? await kafka.admin.offsetsAt(topic, startMs) : [];
      for (const [partition, { start, end }] of (await kafka.admin.offsets(topic)).entries()) {
        const batches = kafka.reader(topic, partition, Math.max(start, firsts[partition] ?? 0)).readTo(end);
        open.push({ place: { topic, partition }, batches, timeMs: -Infinity });
      }
    }
    while (open.length > 0) {
      const slowest = open.reduce((a, b) => (b.timeMs < a.timeMs ? b : a));
      const next = await slowest.batches.next();
      if (next.done) open.splice(open.indexOf(slowest), 1);
      else {
        yield {
          ...(await decode(next.value, slowest.place)),
          completeThroughMs: slowest.timeMs - windows.graceMs,
        };
        slowest.timeMs = reachedMs();
      }
    }
  } finally {
    await kafka.close();
  }
}
