import { formatDuration } from '../../../common/duration.js';
import { LEAST_READINGS } from '../../../operators/monitoring/baseline.js';
import { featureFields } from '../../pipeline/features.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { spelled } from './names.js';
import type { Plan } from './plan.js';
import { quantile, roundedUpMs } from './series.js';
import type { Trial } from './trial.js';

const LEARNED_SHARE = 1 / 3;
/** Fewer would give a user results at once, but poor ones, and a topic will bring more. */
const LEAST_ON_TOPIC = 200;
/** A device is silent once it has missed this many readings. */
const MISSED = 20;

/** The `monitor` section of a draft. */
export function draftMonitor(
  pipeline: Pipeline,
  plan: Plan,
  { devices }: Trial,
): { section: object; comments: string[] } {
  const readings =
    devices.length > 0
      ? quantile(
          devices.map((device) => device.readings),
          0.5,
        )
      : 0;
  const share = Number((LEARNED_SHARE * readings).toPrecision(2));
  const learn = Math.max(pipeline.source.topic ? LEAST_ON_TOPIC : LEAST_READINGS, Math.round(share));
  const steps = devices
    .map(({ readings, spanMs }) => spanMs / (readings - 1))
    .filter((ms) => ms > 0 && ms < Infinity);
  const silentMs =
    pipeline.time && steps.length > 0
      ? roundedUpMs(Math.max(60_000, MISSED * quantile(steps, 0.9)))
      : undefined;
  const unnamed = pipeline.source.topic
    ? 'Each message key counts as a device'
    : 'All readings count as one device';
  return {
    section: { learn, silentAfter: silentMs && formatDuration(silentMs) },
    comments: [
      'Each device learns from its first readings, which should be healthy and show all its modes. A time such as 7d will do too.',
      `To name the modes, add such as  names: { stopped: ${spelled(String(featureFields(pipeline)[0]))} < 1 }`,
      ...(plan.device ? [] : [`${unnamed}. If that is wrong, name a field as "device".`]),
    ],
  };
}
