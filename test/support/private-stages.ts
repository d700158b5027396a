import { TestDriver } from '../../client/testing.js';
import { nodeSealerFor } from '../../connectors/hpke/node-sealer.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { reportSealerFor } from '../../topology/protocols/local-privacy/wire/envelope.js';
import { planInForce } from '../../topology/protocols/local-privacy/wire/plan.js';
import { pointOf } from '../../topology/protocols/local-privacy/wire/reading-point.js';
import { testPipeline } from './embedded.js';
import { rings } from './local-privacy.js';
import { MINUTE, START_MS } from './readings.js';

const PARTITIONS = 2;

function pipelineWith(overrides) {
  const pipeline = testPipeline({
    features: ['x', 'y'].map((name) => ({ name, range: [-4, 16] })),
    operator: { method: 'ldp-kmeans', k: 3, epsilon: 6, expectedCount: 500 },
    window: { every: '1m', grace: '5s' },
    privacy: { minBatch: 5 },
    ...overrides,
  });
  // Checked as for a file, which needs no roster.
  return { ...pipeline, source: { ...pipeline.source, file: undefined, topic: ['in'] } };
}

/** The public driver with devices to hand, and with the shuffler and the aggregator run one at a time. */
export class PrivateDriver extends TestDriver {
  /** All that the shuffler has committed, of which the aggregator has read `aggregated`. */
  shuffled = [];
  aggregated = 0;
  planTexts = new Map();
  coins = seededCoins('devices');

  static async start(overrides = {}) {
    const self = await PrivateDriver.resume(overrides);
    await self.shuffle();
    await self.aggregate();
    return self;
  }

  /** From what `stored` gave, if anything. */
  static async resume(
    overrides,
    { nowMs = START_MS, inputs = [], plans = [], states, generation, ...logs } = {},
  ) {
    const embedded = { keys: rings, generation, states: states && [states.shuffle, states.aggregate] };
    const self = new PrivateDriver(pipelineWith(overrides), { partitions: PARTITIONS, now: nowMs, embedded });
    Object.assign(self, logs, { planTexts: new Map(plans) });
    for (const { input, appendMs, device, bytes } of inputs.flat())
      self.appendTo(Number(input.at(-1)), bytes, device, appendMs);
    const driver = await self.start();
    for (const [key, text] of plans) await driver.plans.see(key, text);
    self.restartShuffler();
    return self;
  }

  stored() {
    const inputs = this.partitions.map(({ log }, partition) =>
      log.map(({ key, value, timestampMs }, offset) => ({
        input: `in:${partition}`,
        offset,
        appendMs: timestampMs,
        device: String(key),
        bytes: value,
      })),
    );
    const { nowMs, shuffled, aggregated } = this;
    const states = { shuffle: new Map(this.states.shuffle), aggregate: new Map(this.states.aggregate) };
    return { nowMs, inputs, shuffled: [...shuffled], plans: new Map(this.planTexts), states, aggregated };
  }

  get nowMs() {
    return this.now;
  }

  set nowMs(ms) {
    this.time.nowMs = ms;
  }

  get states() {
    const [shuffle, aggregate] = this.driver.states;
    return { shuffle, aggregate };
  }

  /** Drops all that the shuffler has not committed. */
  restartShuffler() {
    this.rewind();
  }

  async knownPlans() {
    return this.driver.plans.all();
  }

  async reportsOf(readings, { startMs = this.job.windows.paneOf(this.nowMs), group = null, plan } = {}) {
    plan ??= planInForce(
      (await this.knownPlans()).filter((known) => known.group === group),
      startMs,
    );
    const seal = await reportSealerFor(plan, nodeSealerFor);
    return Promise.all(
      readings.map((reading) =>
        seal(plan.randomiser.randomise(pointOf(plan.features, reading, this.coins), this.coins), startMs),
      ),
    );
  }

  appendTo(partition, value, device, timestampMs) {
    this.partitions[partition].log.push({
      key: device === null ? null : Buffer.from(device),
      value,
      timestampMs,
    });
  }

  append(reports, deviceOf = (at) => `device ${at}`, appendMs = this.nowMs) {
    reports.forEach((bytes, at) => this.appendTo(at % PARTITIONS, bytes, deviceOf(at), appendMs));
  }

  publish(output) {
    super.publish(output);
    if (output.type === 'plan') this.planTexts[output.text ? 'set' : 'delete'](output.key, output.text);
  }

  /** Reads all input, and commits up to `commits` steps. Returns what a further, aborted step wrote. */
  async shuffle(commits = Infinity) {
    const { driver } = this;
    const [shuffler] = driver.tasks;
    this.feed(driver);
    while (await driver.step(shuffler)) {
      if (commits-- === 0) return shuffler.pending.splice(0).flatMap(({ record }) => record ?? []);
      for (const output of await driver.handOn(shuffler)) this.publish(output);
      this.shuffled.push(...driver.handoffs.splice(0));
    }
    return [];
  }

  /** Restores the aggregator afresh for every record. */
  async aggregate(through = this.shuffled.length) {
    const { driver } = this;
    const [, aggregator] = driver.tasks;
    for (; this.aggregated < through; this.aggregated++) {
      aggregator.restore();
      driver.handoffs.push(this.shuffled[this.aggregated]);
      await driver.step(aggregator);
      aggregator.checkpoint();
      for (const output of await driver.handOn(aggregator)) this.publish(output);
    }
  }

  passWindow() {
    this.nowMs = this.job.windows.paneOf(this.nowMs) + MINUTE + 5000;
  }

  async closeWindow() {
    this.passWindow();
    await this.shuffle();
    await this.aggregate();
    return this.updates.at(-1);
  }
}
