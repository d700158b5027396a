import { messageDecoder } from '../../connectors/formats/decoder.js';
import { compile } from '../../topology/pipeline/compile.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { wantedFields } from '../../topology/pipeline/shaping.js';
import { MessageReader } from '../../topology/readings/message-reader.js';
import { MemoryPartition } from '../../topology/tooling/testing/memory-partition.js';

export const ON_TOPIC = {
  name: 'test',
  kafka: { brokers: ['localhost:9092'] },
  window: { every: '1m' },
  operator: { method: 'bico', k: 1 },
};

export function shapedPipeline({ source, ...keys }) {
  return definePipeline({
    ...ON_TOPIC,
    source: { topic: 'plant.in', ...source },
    window: { every: '1h' },
    ...keys,
  });
}

/** What shaping makes of one partition's messages. `about` gives a message's key, headers and timestamp. */
export function shape(definition, values, about = () => ({})) {
  const job = compile(shapedPipeline(definition));
  const { source, limits } = job.pipeline;
  const partition = new MemoryPartition({ topic: 'plant.in', partition: 0 }, false);
  for (const [at, value] of values.entries()) {
    const { key, headers = {}, timestampMs = 0 } = about(value, at);
    partition.log.push({
      key: key === undefined ? null : Buffer.from(key),
      value: Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)),
      headers: new Map(Object.entries(headers).map(([name, text]) => [name, Buffer.from(text)])),
      timestampMs,
    });
  }
  const found = { readings: [], features: [], rejections: [], advice: [], filtered: 0, pivoted: 0 };
  const sink = {
    take({ features, timeMs, group, waited }) {
      found.features.push([...features]);
      found.readings.push({ timeMs, group, device: waited?.device, features: [...features] });
    },
    reject: (rejection) => found.rejections.push(rejection),
    advise: (text) => found.advice.push(text),
    count({ filtered, pivoted }) {
      found.filtered += filtered;
      found.pivoted += pivoted;
    },
  };
  const reader = new MessageReader(job);
  reader.read(partition.read(messageDecoder(source, wantedFields(job.pipeline), limits)), sink);
  reader.closeThrough(Infinity, sink);
  return { ...found, seen: reader.readingsSeen };
}

export const countOf = (records) => records.reduce((total, { count }) => total + count, 0);
