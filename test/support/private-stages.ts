import { nodeSealerFor } from '../../connectors/hpke/node-sealer.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { compile } from '../../topology/pipeline/compile.js';
import { AggregateStage } from '../../topology/protocols/local-privacy/aggregator/aggregate.js';
import { releaseWindow } from '../../topology/protocols/local-privacy/aggregator/release-window.js';
import { ShuffleStage } from '../../topology/protocols/local-privacy/shuffler/shuffle.js';
import { reportSealerFor } from '../../topology/protocols/local-privacy/wire/envelope.js';
import { publicKeysOf } from '../../topology/protocols/local-privacy/wire/key-ring.js';
import { openMany, reportOpener } from '../../topology/protocols/local-privacy/wire/open-many.js';
import { planInForce, readPlan } from '../../topology/protocols/local-privacy/wire/plan.js';
import { pointOf } from '../../topology/protocols/local-privacy/wire/reading-point.js';
import { testPipeline } from './embedded.js';
import { rings } from './local-privacy.js';
import { MINUTE, START_MS } from './readings.js';

const INPUTS = ['in:0', 'in:1'];

function save(state, changes) {
  for (const [key, bytes] of changes) state[bytes ? 'set' : 'delete'](key, bytes);
}

/** The shuffle and aggregate stages on logs in memory, with a clock that the test moves. */
export class PrivateDriver {
  nowMs = START_MS;
  inputs = INPUTS.map(() => []);
  shuffled = [];
  plans = new Map();
  updates = [];
  dropped = {};
  states = { shuffle: new Map(), aggregate: new Map() };
  aggregated = 0;
  coins = seededCoins('devices');

  static async start(overrides = {}) {
    const self = new PrivateDriver(overrides);
    await self.shuffle();
    await self.aggregate();
    return self;
  }

  constructor(overrides) {
    const features = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
    const operator = { method: 'ldp-kmeans', k: 3, epsilon: 6, expectedCount: 500 };
    this.job = compile(
      testPipeline({
        features,
        operator,
        window: { every: '1m', grace: '5s' },
        privacy: { minBatch: 5 },
        ...overrides,
      }),
    );
    this.restartShuffler();
  }

  stageOptions(role, restored) {
    return {
      generation: 0,
      restored,
      nowMs: this.nowMs,
      key: publicKeysOf(rings[role])[0],
      open: reportOpener(rings[role], [openMany, openMany]),
    };
  }

  /** Drops all that the shuffler has not committed. */
  restartShuffler() {
    this.shuffler = new ShuffleStage(this.job, this.stageOptions('shuffler', this.states.shuffle));
    this.positions = INPUTS.map((input) => this.shuffler.resumeOffset(input) ?? 0);
  }

  knownPlans() {
    return Promise.all([...this.plans.values()].map(async (text) => ({ ...(await readPlan(text)), text })));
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

  append(reports, deviceOf = (at) => `device ${at}`, appendMs = this.nowMs) {
    reports.forEach((bytes, at) => {
      const log = this.inputs[at % 2];
      log.push({ input: INPUTS[at % 2], offset: log.length, appendMs, device: deviceOf(at), bytes });
    });
  }

  /** Reads all input, and commits up to `commits` steps. Returns what a further, aborted step wrote. */
  async shuffle(commits = Infinity) {
    this.shuffler.admission.plans = new Map((await this.knownPlans()).map((plan) => [plan.id, plan]));
    for (const [at, log] of this.inputs.entries()) {
      await this.shuffler.admission.admit(log.slice(this.positions[at]).filter(Boolean));
      this.shuffler.advance(INPUTS[at], (this.positions[at] = log.length), this.nowMs);
    }
    for (
      let outputs = [];
      this.shuffler.step({ nowMs: this.nowMs, emit: (output) => outputs.push(output) });
      outputs = []
    ) {
      const records = outputs.flatMap(({ record }) => record ?? []);
      if (commits-- === 0) return records;
      this.shuffled.push(...records);
      for (const output of outputs) this.countDropped(output);
      save(this.states.shuffle, this.shuffler.takeChanges());
    }
    return [];
  }

  countDropped({ dropped = {} }) {
    for (const [reason, count] of Object.entries(dropped))
      this.dropped[reason] = (this.dropped[reason] ?? 0) + count;
  }

  /** Restores the aggregator afresh for every record. */
  async aggregate(through = this.shuffled.length) {
    const emit = (output) => {
      this.countDropped(output);
      if (output.type === 'update') this.updates.push(output.update);
      if (output.type === 'plan') this.plans[output.text ? 'set' : 'delete'](output.key, output.text);
    };
    for (; this.aggregated < through; this.aggregated++) {
      const release = (request) => releaseWindow(this.job, request);
      const stage = new AggregateStage(this.job, {
        ...this.stageOptions('aggregator', this.states.aggregate),
        isAlone: false,
        release,
      });
      stage.process(this.shuffled[this.aggregated]);
      await stage.tick({ nowMs: this.nowMs, emit });
      save(this.states.aggregate, stage.takeChanges());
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
