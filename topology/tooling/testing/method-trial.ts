import { valuePicker } from '../../../connectors/formats/records.js';
import type { Method } from '../../../operators/contract.js';
import { seededRandom } from '../../../operators/core/random.js';
import type { Solution } from '../../../operators/core/solution.js';
import type { Readings, Summary } from '../../../operators/core/summary.js';
import { compile, type Job } from '../../pipeline/compile.js';
import { defineWith } from '../../pipeline/define.js';
import { featureFields } from '../../pipeline/features.js';
import { attributeField, deviceSourceOf } from '../../pipeline/fields.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Update } from '../../updates/update.js';
import { MINUTE, type SampleReading, START_MS } from './sample-stream.js';
import { TestDriver } from './test-driver.js';

export interface TrialSettings {
  /** Further fields for each reading, beside `x`, `y`, `t` and `device`. Default: two values of the method's attribute. */
  readonly fieldsOf?: (reading: SampleReading, index: number) => object;
  /** Further keys of the pipeline that the checks run. */
  readonly pipeline?: object;
}

export interface Delivery {
  readonly partitions?: number;
  /** How many readings are sent at a time. */
  readonly batch?: number;
  /** After each batch, the pipeline commits, crashes and is restored. */
  readonly restarts?: boolean;
}

/** Deals `records` round the partitions in batches, and returns every update. */
export async function deliver(
  driver: TestDriver,
  records: readonly unknown[],
  delivery: Delivery,
): Promise<Update[]> {
  const { partitions = 1, batch = Infinity, restarts = false } = delivery;
  for (let from = 0; from < records.length; from += batch) {
    for (let partition = 0; partition < partitions; partition++) {
      const share = records
        .slice(from, from + batch)
        .filter((_, at) => (from + at) % partitions === partition);
      await driver.send(share, { partition });
    }
    if (!restarts) continue;
    driver.commit();
    driver.crash();
    await driver.restore();
  }
  return driver.finish();
}

/** One method with its options, and the ways in which a check can run it. */
export class MethodTrial {
  private readonly job: Job;
  private readonly opened: Summary[] = [];

  /** `lent` is the method, unless the registry has it. */
  constructor(
    private readonly options: object,
    private readonly settings: TrialSettings = {},
    private readonly lent?: Method,
  ) {
    this.job = compile(this.define({}));
  }

  private define(more: object): Pipeline {
    const window = { every: '1m', grace: '0s' };
    const keys = {
      name: 'check',
      source: { file: '-' },
      features: ['x', 'y'],
      time: 't',
      device: 'device',
      window,
    };
    return defineWith(this.lent, { ...keys, operator: this.options, ...this.settings.pipeline, ...more });
  }

  private complete(readings: readonly SampleReading[]): object[] {
    const attribute = attributeField(this.job.pipeline);
    const {
      fieldsOf = (_, at) => (attribute === undefined ? {} : { [attribute]: at % 2 === 0 ? 'a' : 'b' }),
    } = this.settings;
    return readings.map((reading, at) => ({ ...reading, ...fieldsOf(reading, at) }));
  }

  /** Through the production stages, with `more` keys in the pipeline. */
  async run(
    readings: readonly SampleReading[],
    delivery: Delivery = {},
    more: object = {},
  ): Promise<Update[]> {
    const driver = new TestDriver(this.define(more), {
      partitions: delivery.partitions,
      now: START_MS + 400 * 86_400_000,
    });
    try {
      const updates = await deliver(driver, this.complete(readings), delivery);
      const [rejection] = driver.rejections;
      if (rejection)
        throw new Error(
          `A reading was rejected: ${rejection.detail}. Give the method what it needs through "fieldsOf".`,
        );
      return updates;
    } finally {
      driver.dispose();
    }
  }

  /** The readings as a summary takes them. */
  columnsOf(readings: readonly SampleReading[]): Readings {
    const { pipeline, space } = this.job;
    const attribute = attributeField(pipeline);
    const records = this.complete(readings) as Record<string, unknown>[];
    const coordinates = new Float64Array(readings.length * space.dims);
    const pick = valuePicker(featureFields(pipeline), []);
    records.forEach((record, row) => space.embed(pick(record) as number[], coordinates, row));
    return {
      dims: space.dims,
      coordinates,
      timesMs: Float64Array.from(readings, ({ t }) => t),
      devices: deviceSourceOf(pipeline) && records.map(({ device }) => String(device)),
      attributes: attribute === undefined ? undefined : records.map((record) => String(record[attribute])),
    };
  }

  private keep(summary: Summary): Summary {
    this.opened.push(summary);
    return summary;
  }

  summarize(readings: readonly SampleReading[]): Summary {
    const summary = this.keep(this.job.operator.open({ seed: 'pane' }));
    if (readings.length > 0) summary.add(this.columnsOf(readings), 0, readings.length);
    return summary;
  }

  restore(snapshot: Uint8Array): Summary {
    return this.keep(this.job.operator.restore(snapshot));
  }

  async solve(summary: Summary): Promise<Solution> {
    const { operator } = this.job;
    await operator.prepare?.(Infinity);
    return operator.solve(summary, {
      window: { startMs: START_MS, endMs: START_MS + MINUTE },
      random: seededRandom('solve'),
    });
  }

  /** Of every summary that it has given out. */
  dispose(): void {
    for (const summary of this.opened.splice(0)) summary.dispose();
  }
}
