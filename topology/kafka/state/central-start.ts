// Where a centrally private pipeline begins. Its first window must not depend on the readings, since the time
// of the first one would give a device away, and must not be one that was released before.
import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import type { KafkaAdmin } from '../../../connectors/kafka/admin.js';
import { compile } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { mostReleasesOfUnit } from '../../stages/central-ledger.js';

/** A generation's windows, and enough of their price to charge for them if the ledger is lost. */
export const scheduleShape = z.object({
  fromMs: z.number(),
  everyMs: z.number(),
  price: z.object({ epsilon: z.number(), delta: z.number() }),
  /** Null for no limit. */
  mostReleases: z.number().nullable(),
});

export type Schedule = z.output<typeof scheduleShape>;

/** `closedThroughMs` is how far earlier generations came, or 0. */
export async function scheduleOf(
  admin: KafkaAdmin,
  pipeline: Pipeline,
  closedThroughMs = 0,
): Promise<Schedule> {
  const { windows, central } = compile(pipeline);
  const { everyMs } = windows;
  const { start } = pipeline.source;
  const resumeMs = closedThroughMs === 0 ? 0 : windows.paneOf(closedThroughMs + everyMs - 1);
  const wantedMs =
    typeof start === 'number' ? start : start === 'earliest' && resumeMs > 0 ? resumeMs : Date.now();
  const fromMs = Math.max(resumeMs, windows.paneOf(wantedMs));
  if (start === 'earliest' && resumeMs === 0) await refuseBacklog(admin, pipeline, fromMs);
  return { fromMs, everyMs, price: central!.costOf(1), mostReleases: mostReleasesOfUnit(pipeline) };
}

async function refuseBacklog(admin: KafkaAdmin, { source }: Pipeline, fromMs: number): Promise<void> {
  for (const topic of source.topic!) {
    const [bounds, firsts] = [await admin.offsets(topic), await admin.offsetsAt(topic, fromMs)];
    if (bounds.every(({ start }, partition) => firsts[partition] <= start)) continue;
    throw new BarycastError(
      'CONFIG',
      `Topic ${topic} holds readings from before the present window, and a private pipeline cannot begin at the first of them, since its time would give a device away. ` +
        'Set source.start to the time from which to publish, such as 2026-03-01T10:00:00Z, or to latest.',
    );
  }
}
