import type { Job } from '../pipeline/compile.js';
import { featureFields } from '../pipeline/features.js';
import { layoutOf } from '../pipeline/layout.js';

const SENTINELS = new Set([
  -99, -99.9, -99.99, -200, -999, -999.9, -999.99, -9999, -9999.9, -99_999, -32_768, 999.9, 9999, 9999.9,
  99_999, 65_535,
]);
/** A sentinel stands at least this many deviations clear of all other values. */
const SENTINEL_GAP = 1;
const DROWNING_SHARE = 0.98;
/** Among many features, two or three can drown the rest: half of them then count for less than this, beside the widest. */
const DROWNED_SHARE = 0.001;
const LEAST_READINGS = 30;

/** Running statistics of one feature, in which likely sentinels are counted apart. */
export class FeatureStatistics {
  count = 0;
  private mean = 0;
  private squares = 0;
  private low = Infinity;
  private high = -Infinity;
  private readonly suspects = new Set<number>();

  add(value: number): void {
    if (SENTINELS.has(value)) return void this.suspects.add(value);
    const step = value - this.mean;
    this.mean += step / ++this.count;
    this.squares += step * (value - this.mean);
    this.low = Math.min(this.low, value);
    this.high = Math.max(this.high, value);
  }

  get variance(): number {
    return this.count > 1 ? this.squares / this.count : 0;
  }

  /** Round values that lie clear of the rest, or below zero where nothing else does. */
  sentinels(): number[] {
    const gap = SENTINEL_GAP * Math.sqrt(this.variance);
    return [...this.suspects].filter(
      (value) => value < this.low - gap || value > this.high + gap || (value < 0 && this.low >= 0),
    );
  }
}

/** Looks at a share of the readings for settings that the user has probably forgotten. */
export class Advisor {
  private readonly features: FeatureStatistics[];
  private readonly given = new Set<string>();
  private offered = 0;
  private nextReview = 1000;

  constructor(private readonly job: Job) {
    this.features = job.space.measures.map(() => new FeatureStatistics());
  }

  /** All of the first readings, and then every seventeenth, which no usual cycle of sensors divides. */
  offer(values: Float64Array): void {
    if (++this.offered > 10_000 && this.offered % 17 !== 0) return;
    for (let at = 0; at < values.length; at++) this.features[at].add(values[at]);
  }

  /** What has not been said yet. Unless `isLast`, it reviews only after every tenfold growth. */
  takeAdvice(isLast: boolean): string[] {
    if (this.offered < (isLast ? LEAST_READINGS : this.nextReview)) return [];
    this.nextReview = 10 * this.offered;
    const names = featureFields(this.job.pipeline).map((field) => JSON.stringify(field));
    const advice = new Map<string, string>();
    this.features.forEach((feature, at) => {
      for (const value of feature.sentinels()) {
        advice.set(
          String(value),
          `${names[at]} has the value ${value}, far from its others. If that means "no reading", set source.missing: [${value}] (--missing=${value}).`,
        );
      }
    });

    const { measures, labels } = this.job.space;
    const linear = [...measures.entries()].filter(
      ([at, { type }]) => type === 'linear' && !labels[at].categories,
    );
    const spreads = linear.map(
      ([at, { range }]) => this.features[at].variance / (range ? (range[1] - range[0]) ** 2 : 1),
    );
    const [widest, total] = [Math.max(...spreads), spreads.reduce((sum, spread) => sum + spread, 0)];
    const { method, pipeline } = this.job;
    const isScaled = method.scalesFeatures?.(pipeline.operator);
    const varying = spreads.filter((spread) => spread > 0);
    const drowned = varying.filter((spread) => spread < DROWNED_SHARE * widest);
    const isLopsided = widest > DROWNING_SHARE * total || drowned.length >= varying.length / 2;
    if (!isScaled && isLopsided && varying.length > 1) {
      const name = names[linear[spreads.indexOf(widest)][0]];
      // Ranges that were measured would give a private method's readings away, and one that is written stays as it is.
      const mayMeasure =
        !pipeline.scale && !layoutOf(pipeline).isPrivate && linear.some(([, { range }]) => !range);
      const wayOut = mayMeasure
        ? 'Set  scale: auto  (--scale auto), or give each a range'
        : 'Give each a range';
      advice.set(
        'scale',
        `${name} makes up ${Math.floor((100 * widest) / total)}% of all distance, so other features hardly count. ${wayOut}, as "barycast init" does.`,
      );
    }
    return [...advice]
      .filter(([topic]) => !this.given.has(topic) && this.given.add(topic))
      .map(([, text]) => text);
  }
}
