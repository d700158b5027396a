import { readFileSync } from 'node:fs';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { NO_HEADERS } from '../../connectors/formats/rows.js';
import { projectPath } from '../../tools/project.js';
import { runFile } from '../../topology/embedded/run-file.js';
import { definePipeline } from '../../topology/pipeline/define.js';

export const LIMITS = { messageBytes: 8 << 20, depth: 64, arrayLength: 1_000_000 };

export const fixturePath = (name) => projectPath(`test/fixtures/${name}`);
export const fixture = (name) => readFileSync(fixturePath(`text-formats/${name}`));

/** Gives what a message decodes to: a list of values for each row, with times as text, and text for all else. */
export function decoding(source, fields, limits = {}) {
  const decode = messageDecoder(source, fields, { ...LIMITS, ...limits });
  return (message, { stampMs = NaN, key = null } = {}) => {
    const [bytes, found] = [Buffer.from(message), []];
    decode(bytes, 0, bytes.length, {
      row: (values) => found.push(values.map((value) => (value instanceof Date ? value.toJSON() : value))),
      unreadable: (reason, detail) => found.push(`${reason}: ${detail}`),
      leaveOut: () => found.push('left out'),
      message: {
        key: () => key && Buffer.from(key),
        topic: () => 'readings',
        headers: () => NO_HEADERS,
        timestampMs: () => stampMs,
      },
    });
    return found;
  };
}

/** Runs a file into one cluster for each window and group, whose position is the readings' mean. */
export async function meansOf(file, features, { source = {}, ...keys } = {}) {
  const [updates, rejections] = [[], []];
  const pipeline = definePipeline({
    source: { file, ...source },
    features,
    operator: { method: 'kmeans', k: 1 },
    ...keys,
  });
  const onRejection = ({ origin, reason, detail }) => rejections.push(`${origin.line} ${reason}: ${detail}`);
  for await (const update of runFile(pipeline, { onRejection })) updates.push(update);
  const means = updates.map(({ count, centroids }) => [count, ...centroids[0].position]);
  return { updates, means, rejections };
}
