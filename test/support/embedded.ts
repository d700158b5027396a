import { onTestFinished } from 'vitest';
import { messageDecoder } from '../../connectors/formats/decoder.js';
import { EmbeddedDriver } from '../../topology/embedded/embedded-driver.js';
import { compile } from '../../topology/pipeline/compile.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { wantedFields } from '../../topology/pipeline/fields.js';
import { START_MS } from './readings.js';

export function testPipeline(overrides = {}) {
  return definePipeline({
    name: 'test',
    source: { file: '-' },
    features: ['x', 'y'],
    time: 't',
    window: { every: '1m', grace: '0s' },
    operator: { method: 'bico', k: 3 },
    ...overrides,
  });
}

/** The production stages on partitions and a clock that the test moves. */
export class TestDriver {
  nowMs = START_MS + 400 * 86_400_000;
  updates = [];
  rejections = [];

  constructor(overrides = {}, options = {}) {
    const pipeline = testPipeline(overrides);
    this.decoder = messageDecoder(pipeline.source, wantedFields(pipeline), pipeline.limits);
    this.driver = new EmbeddedDriver(compile(pipeline), { clock: () => this.nowMs, ...options });
    onTestFinished(() => this.driver.dispose());
  }

  /** One batch, a message for each reading. Text and buffers are sent as they are. */
  async send(readings, { partition = 0, stampMs = NaN } = {}) {
    const values = readings.map((reading) =>
      Buffer.from(
        typeof reading === 'string' || Buffer.isBuffer(reading) ? reading : JSON.stringify(reading),
      ),
    );
    const messages = {
      count: values.length,
      timestampMs: () => stampMs,
      hasAppendTime: true,
      decode: (index, sink) => this.decoder(values[index], 0, values[index].length, sink),
      origin: (index) => ({ topic: 'input', partition, offset: index }),
      key: () => null,
      value: (index) => values[index],
    };
    this.driver.process(messages, partition);
    await this.collect(() => false);
    return this;
  }

  /** Time passes, a second at a time, with nothing new on the partitions that `isQuiet` names. */
  async wait(ms, isQuiet = () => true) {
    for (const endMs = this.nowMs + ms; this.nowMs < endMs;) {
      this.nowMs = Math.min(endMs, this.nowMs + 1000);
      await this.collect(isQuiet);
    }
  }

  async finish(timeMs) {
    this.driver.finish(timeMs);
    await this.collect(() => false);
    return this.updates;
  }

  restart() {
    this.driver.restart();
  }

  async collect(isCaughtUp) {
    for await (const result of this.driver.drain(isCaughtUp)) {
      if (result.type === 'update') this.updates.push(result.update);
      else if (result.type === 'rejection') this.rejections.push(result.rejection);
    }
  }
}

/** Deals `readings` round the partitions in batches, and returns every update. */
export async function runStream(
  overrides,
  readings,
  { partitions = 1, batch = Infinity, restarts = false } = {},
) {
  const test = new TestDriver(overrides, { partitions });
  for (let from = 0; from < readings.length; from += batch) {
    for (let partition = 0; partition < partitions; partition++) {
      const share = readings
        .slice(from, from + batch)
        .filter((_, at) => (from + at) % partitions === partition);
      await test.send(share, { partition });
    }
    if (restarts) test.restart();
  }
  return test.finish();
}
