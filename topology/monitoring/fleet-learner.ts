// One baseline from all the devices of a source.
import { BarycastError } from '../../common/errors.js';
import { LEAST_READINGS } from '../../operators/monitoring/baseline.js';
import { learnBaseline } from '../../operators/monitoring/learning/learn.js';
import { Learner } from '../../operators/monitoring/learning/learner.js';
import { BLOCK_ROWS, Sample } from '../../operators/monitoring/learning/sample.js';
import { senderOf } from '../readings/piece.js';
import type { Fault } from '../readings/rejection.js';
import { tooManyDevices } from '../readings/shaping/device-store.js';
import type { BaselineFile } from './baseline-file.js';
import type { MonitorPlan } from './plan.js';
import type { SenderReader } from './sender.js';

/** There is only one sample, so it can be larger than a device's. */
const LEAST_SAMPLE = 8192;

export class FleetLearner {
  readings = 0;
  private readonly sample: Sample;
  private readonly devices = new Map<string, { learner: Learner; heardMs: number }>();
  private earliestMs = Infinity;
  private latestMs = -Infinity;

  constructor(private readonly plan: MonitorPlan) {
    this.sample = new Sample(plan.space.dims, Math.max(LEAST_SAMPLE, plan.sampleRows));
  }

  take(sender: SenderReader, features: Float64Array, timeMs: number): Fault | undefined {
    const { devices, plan } = this;
    let device = devices.get(senderOf(sender));
    if (!device && devices.size >= plan.pipeline.limits.devices) return tooManyDevices(devices.size);
    const gapMs = device ? plan.gapOf(timeMs - device.heardMs) : Infinity;
    if (!device)
      devices.set(senderOf(sender), (device = { learner: new Learner(this.sample), heardMs: timeMs }));
    device.learner.add(plan.pointOf(features), gapMs);
    device.heardMs = timeMs;
    this.readings++;
    this.earliestMs = Math.min(this.earliestMs, timeMs);
    this.latestMs = Math.max(this.latestMs, timeMs);
    return undefined;
  }

  /** `hint` ends the error if there are too few readings. */
  finish(hint: string): BaselineFile {
    const { devices, plan, readings } = this;
    const rows = this.sample.rows(devices.size === 1 ? [...devices.values()][0].learner.rest : []);
    if (rows.count < LEAST_READINGS) {
      const each = devices.size > 1 ? `, in runs of ${BLOCK_ROWS} from one device` : '';
      throw new BarycastError(
        'INPUT',
        `There are ${readings} readings to learn from, and it takes at least ${LEAST_READINGS}${each}.${hint}`,
      );
    }
    const [from, to] = [this.earliestMs, this.latestMs].map((ms) =>
      plan.hasClock ? new Date(ms).toISOString() : null,
    );
    return {
      features: plan.features,
      devices: devices.size,
      from,
      to,
      baseline: learnBaseline(rows, readings),
    };
  }
}
