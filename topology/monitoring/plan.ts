// A pipeline's `monitor` section, made ready for use, and the way from a baseline's coordinates back to features.
import { createHash } from 'node:crypto';
import { Space } from '../../operators/core/geometry/space.js';
import { type Baseline, LEAST_READINGS } from '../../operators/monitoring/baseline.js';
import { causesOf } from '../../operators/monitoring/causes.js';
import type { Detector, Tuning } from '../../operators/monitoring/detector.js';
import { spaceOf } from '../pipeline/features.js';
import { hasClock } from '../pipeline/fields.js';
import type { Pipeline } from '../pipeline/schema.js';
import { fieldsFilter } from '../readings/record-fields.js';
import type { Cause } from '../updates/event.js';
import { readBaseline } from './baseline-file.js';

const DEFAULT_LEARN = 1000;
/** Of the squared statistics. */
const TOLERANCES = { low: 2, normal: 1, high: 0.6 };
const READINGS_FOR_FEATURE = 10;
const MOST_NAMED = 10;

export interface SharedBaseline {
  readonly baseline: Baseline;
  /** Tells it from any other. Never 0. */
  readonly digest: number;
}

export class MonitorPlan {
  /** In the sensor's units, whatever ranges the features have. */
  readonly space: Space;
  readonly features: string[];
  readonly tuning: Tuning;
  readonly hasClock: boolean;
  /** A device has learned once it has this many readings, over this long. */
  readonly learn: { readonly readings: number; readonly ms: number };
  readonly sampleRows: number;
  readonly silentAfterMs: number;
  readonly shared: SharedBaseline | undefined;
  private readonly tests: [name: string, holds: ReturnType<typeof fieldsFilter>][];
  private readonly point: Float64Array;

  /** Reads the baseline file, if the pipeline names one. */
  constructor(
    readonly pipeline: Pipeline,
    readonly generation = 0,
  ) {
    const {
      learn,
      baseline,
      names = {},
      sensitivity,
      silentAfter,
      watchLevel = [],
      sample,
    } = pipeline.monitor!;
    const { measures, labels } = spaceOf(pipeline);
    const space = (this.space = new Space(
      measures.map(({ type, range }) => ({ type, range: type === 'angle' ? range : null })),
    ));
    const features = (this.features = labels.map(({ name }) => name));
    this.point = new Float64Array(space.dims);
    const isClose = Array.from(this.point, (_, axis) =>
      watchLevel.map(String).includes(features[space.valueOfAxis(axis)]),
    );
    this.tuning = { tolerance: TOLERANCES[sensitivity], isClose };
    this.hasClock = hasClock(pipeline);
    this.sampleRows = sample;
    this.silentAfterMs = silentAfter ?? Infinity;
    this.tests = Object.entries(names).map(([name, text]) => [name, fieldsFilter(text)]);

    const file = baseline === undefined ? undefined : readBaseline(baseline, features, space.dims);
    this.shared = file && {
      baseline: file.baseline,
      digest: 1 + createHash('sha256').update(JSON.stringify(file.baseline)).digest().readUIntBE(0, 6),
    };
    // A device that is told to learn afresh takes as long as each did for the file.
    const readings = file ? Math.ceil(file.baseline.readings / file.devices) : (learn ?? DEFAULT_LEARN);
    this.learn =
      typeof readings === 'object'
        ? { readings: LEAST_READINGS, ms: readings.ms }
        : { readings: Math.max(LEAST_READINGS, readings), ms: 0 };
  }

  /** How far apart two readings count as. A message's timestamp tells how they were sent, and not how they were taken. */
  gapOf(elapsedMs: number): number {
    return this.pipeline.time ? Math.abs(elapsedMs) : 1;
  }

  /** Valid until the next call. */
  pointOf(features: Float64Array): Float64Array {
    if (this.space.isFlat) return features;
    this.space.embed(features, this.point, 0);
    return this.point;
  }

  positionOf(point: readonly number[]): number[] {
    return this.space.isFlat ? [...point] : this.space.position(Float64Array.from(point), 0);
  }

  namesOf({ modes }: Baseline): (string | null)[] {
    return modes.map(({ centre }) => {
      const fields = new Map(this.positionOf(centre).map((value, at) => [this.features[at], value]));
      return this.tests.find(([, holds]) => holds(fields))?.[0] ?? null;
    });
  }

  /** For the reading that the detector has just judged. */
  causesOf(detector: Detector, features: Float64Array): Cause[] {
    const { causes, expected } = causesOf(detector);
    const position = this.positionOf(expected);
    const shares = new Map<number, number>();
    for (const { axis, share } of causes) {
      const at = this.space.valueOfAxis(axis);
      shares.set(at, Math.min(1, (shares.get(at) ?? 0) + share));
    }
    return [...shares]
      .sort(([, a], [, b]) => b - a)
      .map(([at, share]) => ({
        feature: this.features[at],
        value: features[at],
        expected: position[at],
        share,
        sign: detector.sign,
      }));
  }

  private namesWhere(flags: readonly boolean[]): string[] {
    return [
      ...new Set(flags.flatMap((isSet, axis) => (isSet ? this.features[this.space.valueOfAxis(axis)] : []))),
    ];
  }

  /** What a user should know of a baseline before trusting it. */
  review({ readings, wanders, modes }: Baseline): { wandering: string[]; notes: string[] } {
    const wandering = this.namesWhere(wanders);
    const constant = this.namesWhere(
      wanders.map((_, axis) =>
        modes.every(({ reach, centre }) => reach[axis] < 1e-6 && centre[axis] === modes[0].centre[axis]),
      ),
    );
    const listed = (names: string[]): string =>
      names
        .slice(0, MOST_NAMED)
        .map((name) => JSON.stringify(name))
        .join(', ') + (names.length > MOST_NAMED ? ' and more' : '');
    const enough = Math.max(200, READINGS_FOR_FEATURE * wanders.length) * modes.length;
    const notes = [
      wandering.length > 0 &&
        `The baseline looks unsettled: the level of ${listed(wandering)} wandered, so only steps are watched there. Learn for longer, or see monitor.watchLevel.`,
      readings < enough &&
        `The baseline rests on only ${readings} readings, so its limits are wide and uncertain. Learn from ${enough} or more.`,
      constant.length > 0 &&
        `There was no change in ${listed(constant)}, so any change there raises an alert.`,
    ];
    return { wandering, notes: notes.filter((note) => note !== false) };
  }
}
