import { onTestFinished } from 'vitest';
import { TestDriver as PublicDriver } from '../../client/testing.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { deliver } from '../../topology/tooling/testing/method-trial.js';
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

/** The public driver on `testPipeline`, with the finer control that the stages' own tests need. */
export class TestDriver extends PublicDriver {
  constructor(overrides = {}, { partitions, ...embedded } = {}) {
    super(testPipeline(overrides), {
      partitions: partitions ?? (embedded.states && embedded.states.length - 1),
      now: START_MS + 400 * 86_400_000,
      embedded,
    });
    onTestFinished(() => this.dispose());
  }

  get nowMs() {
    return this.now;
  }

  /** With no turn meanwhile, as when the process stood still. */
  set nowMs(ms) {
    this.time.nowMs = ms;
  }

  /** The messages have no timestamp unless one is given. */
  async send(readings, { partition, stampMs = NaN } = {}) {
    await super.send(readings, { partition, timestamp: stampMs });
    return this;
  }

  /** Time passes with nothing new on the partitions that `isQuiet` names. */
  wait(ms, isQuiet = () => true) {
    return this.pass(ms, isQuiet);
  }

  /** Only the windows that are over at `timeMs` close. */
  async finish(timeMs) {
    await this.turn(undefined, (driver) => driver.finish(timeMs));
    return this.updates;
  }

  /** Checkpoints every stage, and builds it again from those bytes. */
  restart() {
    this.commit();
    this.rewind();
  }
}

export async function runStream(overrides, readings, delivery = {}) {
  return deliver(new TestDriver(overrides, { partitions: delivery.partitions }), readings, delivery);
}
