// Runs the source through the real shaping, so that a draft is known to give readings.
import { entryIn } from '../../../common/maps.js';
import type { Messages } from '../../../connectors/formats/rows.js';
import { compile } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { readAll } from '../../readings/message-reader.js';
import { Reservoir } from './profile.js';
import type { Source } from './source.js';

export interface Trial {
  readonly readings: number;
  readonly sample: readonly { readonly values: number[]; readonly timeMs: number }[];
  /** Of all that were taken or rejected. */
  readonly usableShare: number;
  /** The commonest first. */
  readonly rejections: readonly { readonly count: number; readonly detail: string }[];
  readonly advice: readonly string[];
}

export async function tryPipeline(pipeline: Pipeline, source: Source): Promise<Trial> {
  const reservoir = new Reservoir<Trial['sample'][number]>();
  const rejections = new Map<string, { count: number; detail: string }>();
  const advice: string[] = [];
  let [batch, stampMs, rejected] = [undefined as Messages | undefined, NaN, 0];
  async function* batches(): AsyncGenerator<Messages> {
    // Partitions come one after another, so nothing is complete before the end.
    for await (batch of source.messages(pipeline)) yield { ...batch, completeThroughMs: -Infinity };
  }
  await readAll(compile(pipeline), batches(), {
    begin: (message) => void (stampMs = batch!.timestampMs(message)),
    take: ({ features, timeMs }) =>
      reservoir.offer(() => ({ values: [...features], timeMs: Number.isNaN(timeMs) ? stampMs : timeMs })),
    reject({ reason, detail, count }) {
      entryIn(rejections, reason, () => ({ count: 0, detail })).count += count;
      // No way of joining would mend the others.
      if (reason === 'missing-feature') rejected += count;
    },
    advise: (text) => void advice.push(text),
  });
  return {
    readings: reservoir.offered,
    sample: reservoir.items,
    usableShare: reservoir.offered / (reservoir.offered + rejected || 1),
    rejections: [...rejections.values()].sort((a, b) => b.count - a.count),
    advice,
  };
}
