// Runs the source through the real shaping, so that a draft is known to give readings.
import { entryIn } from '../../../common/maps.js';
import type { Messages } from '../../../connectors/formats/rows.js';
import { SenderReader } from '../../monitoring/sender.js';
import { compile } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { readAll } from '../../readings/message-reader.js';
import { senderOf } from '../../readings/piece.js';
import { Reservoir } from './profile.js';
import type { Source } from './source.js';

const MOST_DEVICES = 1000;

export interface Trial {
  readonly readings: number;
  readonly sample: readonly { readonly values: number[]; readonly timeMs: number }[];
  /** Of all that were taken or rejected. */
  readonly usableShare: number;
  /** The commonest first. */
  readonly rejections: readonly { readonly count: number; readonly detail: string }[];
  readonly advice: readonly string[];
  /** Of the first devices: how many readings each gave, and over how long. */
  readonly devices: readonly { readonly readings: number; readonly spanMs: number }[];
}

export async function tryPipeline(pipeline: Pipeline, source: Source): Promise<Trial> {
  const reservoir = new Reservoir<Trial['sample'][number]>();
  const rejections = new Map<string, { count: number; detail: string }>();
  const advice: string[] = [];
  const sender = new SenderReader(pipeline, true);
  const devices = new Map<string, { readings: number; fromMs: number; toMs: number }>();
  let [batch, index, rejected] = [undefined as Messages | undefined, 0, 0];
  async function* batches(): AsyncGenerator<Messages> {
    // Partitions come one after another, so nothing is complete before the end.
    for await (batch of source.messages(pipeline)) yield { ...batch, completeThroughMs: -Infinity };
  }
  await readAll(compile(pipeline), batches(), {
    begin: (message) => void (index = message),
    take(reading) {
      const timeMs = Number.isNaN(reading.timeMs) ? batch!.timestampMs(index) : reading.timeMs;
      reservoir.offer(() => ({ values: [...reading.features], timeMs }));
      if (sender.read(reading, batch!, index)) return;
      const name = senderOf(sender);
      if (devices.size >= MOST_DEVICES && !devices.has(name)) return;
      const device = entryIn(devices, name, () => ({ readings: 0, fromMs: timeMs, toMs: timeMs }));
      [device.fromMs, device.toMs] = [Math.min(device.fromMs, timeMs), Math.max(device.toMs, timeMs)];
      device.readings++;
    },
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
    devices: Array.from(devices.values(), ({ readings, fromMs, toMs }) => ({
      readings,
      spanMs: toMs - fromMs,
    })),
  };
}
